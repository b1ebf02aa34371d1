"""From a path to bytes, what kind of file those are, and from bytes to text."""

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

from uci_causal.errors import InputError
from uci_causal.notices import Notice
from uci_causal.remedies import Remedy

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
_READ = {
    "parquet": rb"PAR1[\x00-\x1f]",
    "xlsx": rb"PK\x03\x04",
    "feather": rb"ARROW1\0|FEA1\0",
    "sav": rb"\$FL[23]",
    "por": rb"(?s:.{40}).{0,160}SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "rds": rb"[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d+\n",
    "rda": rb"RD[XAB][23]\n",
    "arff": rb"(?i:(\xef\xbb\xbf)?(\s|%[^\n]*\n)*@relation\s)",
}
_REFUSED = {
    "an old Excel workbook (.xls) or another Office file": rb"\xd0\xcf\x11\xe0",
    "a PDF document": rb"%PDF-",
    "an SQLite database": rb"SQLite format 3\0",
    "an HDF5 file": rb"\x89HDF",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05][\x95c}\](]",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    "HTML or XML": rb"(?i:\s*<(\?xml|!doctype|html|table))",
}
_HEAD = 2**16


def kind_of(content: bytes) -> str:
    """A format that we read, or else "text"."""
    return next((kind for kind, start in _READ.items() if re.match(start, content[:_HEAD])), "text")


def unreadable_kind(content: bytes, source: str) -> str | None:
    """In words, a format that we do not read."""
    suffix = Path(source).suffix.lower()
    if content.startswith(b"PK\x03\x04") and suffix in (".zip", ".ods", ".docx", ".xlsb"):
        return None if b"xl/workbook.xml" in content else f"a {suffix} file"
    return next((words for words, start in _REFUSED.items() if re.match(start, content[:_HEAD])), None)


def source_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else str(path)


def read_bytes(path: str | os.PathLike[str], longest_line: int | None = None) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is gzip, bzip2 or xz."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    source = source_name(path)
    packing = None
    try:
        with ExitStack() as stack:
            stream: Any = (
                sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).expanduser().open("rb"))
            )
            block = stream.read(_BLOCK)
            packing = next((name for name, (start, _) in _PACKINGS.items() if re.match(start, block)), None)
            if packing:
                stream = _PACKINGS[packing][1].open(io.BytesIO(block + stream.read()))
                block = stream.read(_BLOCK)
            has_lines = kind_of(block) in ("text", "arff")
            return _read_on(stream, block, longest_line if has_lines else None, source)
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
    content = io.BytesIO()
    line = 0  # bytes since the last line end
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
                f"{problem}. Name its encoding with {Remedy('encoding')}, such as cp1251 or shift_jis."
            ) from None
        text = content.decode("cp1252")
        said = f"{problem}, so it was read as Windows-1252. If letters look wrong, use "
        notices.append(Notice("encoding", (said, Remedy("encoding"), ".")))
    if "\0" in text:
        raise InputError(
            f"{source} is not a text file. Save it as CSV, or name its encoding with {Remedy('encoding')}."
        )
    return text.replace("\ufeff", ""), notices


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(read_bytes(path), source_name(path))[0]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even = content[:4096:2].count(0)
    odd = content[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + min(len(content), 4096) / 20:  # UTF-16 with no mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _looks_western(content: bytes) -> bool:
    """Accents stand among plain letters; other scripts fill whole words with high bytes.

    A file that is partly UTF-8 is refused too: one label would get two spellings.
    """
    return not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|\xc3[\x80-\xbf]", content)
