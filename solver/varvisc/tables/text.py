"""The one place where users' text files are decoded."""

import codecs
import gzip
import zlib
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
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            return file.read(-1 if limit is None else limit)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None


def read_unmarked(path: Path) -> bytes:
    """A file that may be text or binary, without the byte-order mark that an editor gave it."""
    content = read_bytes(path)
    if content.startswith(tuple(mark for mark, _ in _MARKS)):
        return read_text(path).encode()
    return content.removeprefix(codecs.BOM_UTF8)


def read_text(path: Path, limit: int | None = None, code_page: str | None = None) -> str:
    """Text with Unix line ends.

    Unless a `code_page` is to be assumed, bytes that are not UTF-8 become UNDECODABLE. They are
    harmless in a comment or a heading, and the caller refuses them wherever they carry meaning.
    """
    raw = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    text = raw.decode(encoding, errors="replace")
    if code_page and encoding == "utf-8-sig" and UNDECODABLE in text:
        text = raw.decode(code_page, errors="replace")
    if "\0" in text:
        raise InputError(
            f"{path}: not a text file, or UTF-16 with no byte-order mark; save as UTF-8"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
