"""Text as editors really save it."""

import codecs
import re
import warnings
from pathlib import Path

from nfisac.errors import InputError, InputWarning
from nfisac.files.code_pages import likeliest_reading

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            too_large = Path(path).stat().st_size > max_bytes
            # A pipe or a device reports no size, so the read is bounded too.
            data = b"" if too_large else stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes >> 20} MB", file=str(path))
    return data


def read_text(path: str | Path, max_bytes: int) -> str:
    """The file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    try:
        text = _decode(read_bytes(path, max_bytes), path)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("is not a text file, or is damaged; save it as UTF-8", file=str(path))
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("is empty", file=str(path))
    # Text copied from a manual or a chat may come with its code fence. Line numbers stay.
    return re.sub(r"\A(\s*)```\w*(\n.*\n)```\s*\Z", r"\1\2", text, flags=re.DOTALL)


def _decode(data: bytes, path: str | Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:200]:
        zeros_lead = data[0:200:2].count(0) > data[1:200:2].count(0)
        return data.decode("utf-16-be" if zeros_lead else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text, encoding, rivals = likeliest_reading(data)
    doubt = f", though it may be {' or '.join(rivals[:2])}" if rivals else ""
    message = f"not UTF-8, so read as {encoding}{doubt}; if a name looks wrong, save as UTF-8"
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)
    return text
