"""Several methods on the same samples of known networks."""
