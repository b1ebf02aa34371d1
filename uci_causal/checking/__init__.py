"""Testing a graph that the user brings."""
