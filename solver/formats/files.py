"""Getting text out of files as people save them, and putting it back safely."""

import codecs
import gzip
import io
import os
import re
import uuid
import zlib
from pathlib import Path, PurePath

from solver.errors import InputError

LARGEST_FILE = 256 * 2**20
MOST_LINES = 2_000_000
_GZIP_MAGIC = b"\x1f\x8b"
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refusal(place: str, error: InputError) -> InputError:
    """The error, with the place in a file put before it."""
    return InputError(f"{place}: {str(error).rstrip('.')}.")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def plain_name(file_name: str) -> PurePath:
    """The name without the ending of gzip."""
    path = PurePath(file_name)
    return PurePath(path.stem) if path.suffix.lower() == ".gz" else path


def unpacked(data: bytes, name: str, earlier: int = 0) -> bytes:
    """`earlier` is the size of the files that count toward the same limit."""
    if data.startswith(_GZIP_MAGIC):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1 - earlier)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name}: the gzip file is damaged or cut short.") from None
    require_file_size(earlier + len(data), name)
    return data


def require_file_size(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{name}: holds more than the limit of {LARGEST_FILE // 2**20} MB.")


def require_lines(count: int, name: str) -> None:
    if count > MOST_LINES:
        raise InputError(f"{name}: has more than the limit of {MOST_LINES:,} lines.")


def decode(data: bytes, name: str) -> str:
    """Finds the encoding and turns every line end into a line feed."""
    encoding = _encoding(data)
    if encoding == "utf-8-sig":
        require_lines(data.count(b"\n"), name)
    # One such character makes Python hold the whole text at four bytes a character.
    if len(data) > LARGEST_FILE // 4 and re.search(rb"\xf0[\x90-\xbf]", data):
        most = LARGEST_FILE // 4 // 2**20
        raise InputError(f"{name}: holds more than the limit of {most} MB for a text with emoji.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(
                f"{name}: its {encoding.upper()} text is damaged or cut short."
            ) from None
        # Files that were edited on several systems hold both.
        text = data.decode(encoding, errors="surrogateescape").translate(_AS_WINDOWS_1252)
    if "\0" in text:
        raise InputError(f"{name}: is not a text file.")
    require_lines(text.count("\r") // 2, name)
    # Converting line ends twice leaves CR CR LF.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    require_lines(text.count("\n"), name)
    # DOS editors end a file with Ctrl-Z.
    return text.rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) // 4:
            return encoding
    return "utf-8-sig"


def write_bytes(path: Path, data: bytes) -> None:
    """Replaces the file in one step, so that a failure leaves the old one whole."""
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, mtime=0)
    draft = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        draft.write_bytes(data)
        os.replace(draft, path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
