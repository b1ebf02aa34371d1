"""The searches: PC, FCI, the default one that averages over DAGs, and one column's Markov blanket."""
