"""A Bayesian network: a DAG with a table of probabilities for each column, fitted and put to use."""
