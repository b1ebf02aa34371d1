"""A search's compiled inner loop. It calls the tests' kernels, which know nothing of it."""
