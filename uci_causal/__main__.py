"""The command as a process of its own."""

import gc
import os
import signal


def run() -> int:
    # Importing and compiling make millions of objects that stay. Searching them for cycles, on the
    # way and once more at exit, would take a large part of a short run.
    gc.set_threshold(200_000)
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, _quit)
    from uci_causal.cli.main import main

    status = main(when_loaded=lambda: signal.signal(signal.SIGINT, usual))
    gc.freeze()
    return status


def _quit(*_: object) -> None:
    """Libraries that are loading turn an interrupt into errors of their own. No file is open yet."""
    os.write(2, b"uci-causal: Interrupted.\n")
    os._exit(130)


if __name__ == "__main__":
    raise SystemExit(run())
