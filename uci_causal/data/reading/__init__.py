"""A file becomes a frame."""
