"""Where work runs: this thread, a pool of threads, or the joblib backend in force."""
