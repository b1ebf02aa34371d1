"""Conditional independence tests, and the oracle that caches them."""
