"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from uci_causal.errors import InputError


def check_destination(path: str | os.PathLike[str], suffixes: Collection[str]) -> str:
    """Return the lower-case extension, or refuse a path that could not be written."""
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in suffixes:
        raise InputError(
            f"Cannot tell the format of {str(path)!r}. End the name with one of {', '.join(suffixes)}."
        )
    try:
        with suppress(FileNotFoundError):
            target.stat()  # refuses a name that is too long, and a link that leads to itself
        if target.is_dir():
            raise InputError(f"Cannot write {str(path)!r}: it is a folder. Give a file name.")
        if not target.resolve().parent.is_dir():
            raise InputError(f"Cannot write {str(path)!r}: its folder does not exist. Create it first.")

        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "the file is read-only")
        probe = _sibling(target.resolve())
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error
    return target.suffix.lower()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    target = Path(os.path.expanduser(path)).resolve()
    draft = _sibling(target)
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        draft.unlink(missing_ok=True)


def _sibling(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.tmp")


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(f"Cannot write {str(path)!r}: {error.strerror}. Choose another path.")
