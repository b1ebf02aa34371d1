"""Our graph beside another method's."""
