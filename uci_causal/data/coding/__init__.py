"""A frame becomes coded columns."""
