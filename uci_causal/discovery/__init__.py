"""The PC algorithm. It asks a `Judge` and never counts rows itself."""
