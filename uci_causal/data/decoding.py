"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import os
import re
import sys
import zlib
from pathlib import Path

from uci_causal.errors import InputError
from uci_causal.notices import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else str(path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is gzip."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).expanduser().read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{source_name(path)} is a damaged gzip file ({error}). Copy it again.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read {source_name(path)}: {reason}. Check the path.") from None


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
