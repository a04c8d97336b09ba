"""The one place where users' text files are decoded."""

import codecs
from pathlib import Path

from varvisc.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODABLE = "\N{REPLACEMENT CHARACTER}"


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    try:
        if limit is not None and path.stat().st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, limit: int | None = None) -> str:
    """Text with Unix line ends.

    Bytes of a legacy code page become UNDECODABLE. They are harmless in a comment or a heading,
    and the caller refuses them wherever they would carry meaning.
    """
    raw = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    text = raw.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(
            f"{path}: not a text file, or UTF-16 with no byte-order mark; save as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
