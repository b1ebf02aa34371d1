"""The command's entry point: every user error ends as one line."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module

from uci_causal.cli.arguments import build_parser
from uci_causal.errors import InputError
from uci_causal.remedies import in_command


def main(argv: Sequence[str] | None = None, when_loaded: Callable[[], object] = lambda: None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    try:
        arguments = build_parser().parse_args(argv)
        arguments.words = sys.argv[1:] if argv is None else list(argv)
        # Slow to import, and `--help` does without.
        command = import_module(f"uci_causal.cli.commands.{arguments.command}")
        when_loaded()

        with in_command(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            command.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except MemoryError:
        return _fail("Out of memory. Use fewer columns or rows, or set --max-depth.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _fail(message: str, status: int) -> int:
    print("uci-causal:", *message.splitlines(), file=sys.stderr)
    return status
