"""What kind of file some bytes are."""

import re
from pathlib import Path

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
    if content.startswith(b"PK\x03\x04") and Path(source).suffix.lower() in (
        ".zip",
        ".ods",
        ".docx",
        ".xlsb",
    ):
        return None if b"xl/workbook.xml" in content else f"a {Path(source).suffix.lower()} file"
    return next((words for words, start in _REFUSED.items() if re.match(start, content[:_HEAD])), None)
