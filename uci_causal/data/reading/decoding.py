"""From a path to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from uci_causal.data.reading.signatures import kind_of
from uci_causal.errors import InputError
from uci_causal.notices import Notice

_BLOCK = 2**20
_PACKINGS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip),
    "bzip2": (rb"BZh[1-9]1AY", bz2),
    "xz": (rb"\xfd7zXZ", lzma),
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else str(path)


def read_bytes(path: str | os.PathLike[str], longest_line: int | None = None) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is gzip, bzip2 or xz."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    source, packing = source_name(path), None
    try:
        with ExitStack() as stack:
            stream: Any = (
                sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).expanduser().open("rb"))
            )
            block = stream.read(_BLOCK)
            for name, (start, module) in _PACKINGS.items():
                if re.match(start, block) and not packing:
                    packing, stream = name, module.open(io.BytesIO(block + stream.read()))
                    block = stream.read(_BLOCK)
            return _read_on(
                stream, block, longest_line if kind_of(block) in ("text", "arff") else None, source
            )
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error, lzma.LZMAError) as error:
        if packing:
            raise InputError(f"{source} is a damaged {packing} file ({error}). Copy it again.") from None
        raise InputError(
            f"Cannot read {source}: {getattr(error, 'strerror', error)}. Check the path."
        ) from None


def _read_on(stream: Any, block: bytes, longest_line: int | None, source: str) -> bytes:
    """A line that is too long is refused as it arrives, before it can fill the memory."""
    content, line = io.BytesIO(), 0
    while block:
        end = block.rfind(b"\n")
        end = block.rfind(b"\r") if end < 0 else end
        line = line + len(block) if end < 0 else len(block) - end - 1
        if longest_line and line > longest_line:
            raise InputError(
                f"{source} has a line of over {longest_line // 2**20} MB, which is the limit. "
                "Check that it is a table with a line for each row."
            )
        content.write(block)
        block = stream.read(_BLOCK)
    return content.getvalue()


def as_utf8(content: bytes, source: str, encoding: str | None) -> tuple[bytes, list[Notice]]:
    """Plain ASCII, the usual case, is not copied."""
    if encoding is None and content.isascii() and b"\0" not in content:
        return content, []
    text, notices = decode(content, source, encoding)
    return text.encode(errors="replace"), notices


def decode(content: bytes, source: str, encoding: str | None = None) -> tuple[str, list[Notice]]:
    """The text, and a notice if its encoding had to be assumed."""
    notices = []
    chosen = encoding or _marked_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252 or cp1251.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = f"{source} is not valid {chosen or 'UTF-8'} at line {line}"
        if chosen or not _looks_western(content):
            raise InputError(
                f"{problem}. Name its encoding with --encoding, such as cp1251 or shift_jis."
            ) from None
        text = content.decode("cp1252")
        notices.append(
            Notice(
                "encoding",
                f"{problem}, so it was read as Windows-1252. If letters look wrong, use --encoding.",
            )
        )
    if "\0" in text:
        raise InputError(
            f"{source} is not a text file. Save it as CSV, or name its encoding with --encoding."
        )
    return text.replace("\ufeff", ""), notices


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(read_bytes(path), source_name(path))[0]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(content), 4096) / 20:  # UTF-16 with no mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _looks_western(content: bytes) -> bool:
    """Accents stand among plain letters; other scripts fill whole words with high bytes.

    A file that is partly UTF-8 is refused too: one label would get two spellings.
    """
    return not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|\xc3[\x80-\xbf]", content)
