"""What a run found, as typed records in the user's own column names."""
