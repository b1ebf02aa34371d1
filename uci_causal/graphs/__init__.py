"""Graphs alone, with no data: orientation rules, DAG extension and distances."""
