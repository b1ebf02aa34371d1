"""The HTML report: one file that loads nothing. Its template, style and script lie beside this."""
