"""Fitted twins and the peers' graphs are kept outside the repository."""

import os
from pathlib import Path

import joblib

CACHE_FOLDER = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "uci-causal-benchmarks"
CACHE = joblib.Memory(CACHE_FOLDER, verbose=0)
