"""Reports, file formats and pictures."""
