"""A frame or a file becomes coded columns."""
