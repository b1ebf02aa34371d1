"""The command as a process of its own."""

import gc

from uci_causal.cli.main import main


def run() -> int:
    # Importing and compiling make millions of objects that stay. Searching them for cycles, on the
    # way and once more at exit, would take a large part of a short run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
