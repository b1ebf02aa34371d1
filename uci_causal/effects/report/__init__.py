"""An effect for people to read: text, pictures and a page."""
