"""The compiled code of the averaging. Like the tests' kernels, it allocates nothing."""
