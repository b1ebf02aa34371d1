"""Averaging over DAGs by their likelihood. A family is a column with a set of parents."""
