"""Several searches at once: comparison with a baseline, and stability under resampling."""
