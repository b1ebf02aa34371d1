"""What an exposure does to an outcome: what to adjust for, and the estimate."""
