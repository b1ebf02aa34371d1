"""The default search: screen, average over DAGs, and confirm. `search.py` lists its steps."""
