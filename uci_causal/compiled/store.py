"""Compiled code on disk. A file is named after all that its code depends on, and starts with a checksum.

numba's own cache would trust a damaged file, and pass over a folder that it can read but not write.
"""

import hashlib
import logging
import os
import pickle
import re
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, config, serialize
from numba.core.registry import cpu_target

NOWHERE_TO_SAVE = "The compiled code could not be saved: set NUMBA_CACHE_DIR to a folder that you can write."
_COMPILER = [Path(__file__).with_stem(name).read_bytes() for name in ("entries", "linking", "references")]
_IMPORTED_KERNELS = re.compile(rb"^from (uci_causal\.[\w.]+\.kernels\.\w+) import", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Store:
    """One function's code, in one form, for each type of its arguments."""

    has_failed = False  # to save any function's, in this process

    def __init__(self, function: Callable[..., Any], form: str) -> None:
        self._function = function
        self._form = form
        self._digest = _digest(function.__module__)  # now, while the source on disk is the one imported

    def load(self, kinds: Any) -> Any:
        """None if no folder has a sound file."""
        for folder in _readable_folders(self._function):
            with suppress(OSError):
                content = (folder / self.name(kinds)).read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(code).digest():
                    return pickle.loads(code)
        return None

    def save(self, kinds: Any, kept: Any) -> None:
        folder = _writable_folder(self._function)
        code = serialize.dumps(kept)
        content = hashlib.sha256(code).digest() + code
        if folder is None or not _write(folder / self.name(kinds), content):
            if not Store.has_failed:
                logging.getLogger("uci_causal").warning(f"Every run will compile again. {NOWHERE_TO_SAVE}")
            Store.has_failed = True

    def name(self, kinds: Any) -> str:
        machine = cpu_target.target_context.codegen().magic_tuple(), sys.implementation.cache_tag
        key = repr((self._digest, kinds, machine, numba.__version__, config.BOUNDSCHECK))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.{self._form}"


@cache
def _digest(module_name: str) -> str:
    """Of what a module's kernels read: its source, its constants, those of its imports, and our compiler."""
    module = sys.modules[module_name]
    source = Path(str(module.__file__)).read_bytes()
    constants = [
        (name, value)
        for name, value in vars(module).items()
        if name.isupper() and isinstance(value, int | float | tuple)
    ]
    imported = [name.decode() for name in _IMPORTED_KERNELS.findall(source)]
    imported += [value.__name__ for value in vars(module).values() if isinstance(value, ModuleType)]
    digests = [_digest(name) for name in imported if name.startswith("uci_causal.")]
    return hashlib.sha256(b"".join([*_COMPILER, source, repr((constants, digests)).encode()])).hexdigest()


def _readable_folders(function: Callable[..., Any]) -> Iterator[Path]:
    """The usual ones count even if they cannot be written, as in a container built with its kernels."""
    usual = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    for locator in [caching.UserProvidedCacheLocator] if config.CACHE_DIR else usual:
        yield Path(locator(function, function.__code__.co_filename).get_cache_path())
    if folder := _writable_folder(function):
        yield folder


def _writable_folder(function: Callable[..., Any]) -> Path | None:
    """The first of `NUMBA_CACHE_DIR`, the install, the user's cache folder and a private temporary one."""
    try:
        return Path(caching.FunctionCache(function).cache_path)
    except RuntimeError:
        return _private_folder()


def _private_folder() -> Path | None:
    """The files are code, so a folder that anyone else could have filled is refused."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"uci-causal-{os.getuid()}")
        folder.mkdir(stat.S_IRWXU, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    is_private = stat.S_ISDIR(found.st_mode) and found.st_mode & 0o777 == stat.S_IRWXU
    return folder if is_private and found.st_uid == os.getuid() else None


def _write(path: Path, content: bytes) -> bool:
    """Other processes see the whole file or none."""
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True
