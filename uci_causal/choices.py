"""The values that options take. This module imports nothing, so `--help` is quick."""

SEARCHES = ("ranked", "stable")
MISSING_POLICIES = ("pairwise", "drop", "category", "error")
CASE_POLICIES = ("auto", "keep", "merge")
EXAMPLES = ("berkeley", "child")
