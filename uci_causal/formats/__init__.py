"""Files: our JSON, and graphs and knowledge as other programs write them."""
