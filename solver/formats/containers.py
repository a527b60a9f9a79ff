"""Files within folders, zips of zips, bzip2 and xz, with one limit on what they all unpack to."""

import bz2
import io
import lzma
import os
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PurePath

from solver.errors import InputError
from solver.formats import archives
from solver.formats.files import LARGEST_FILE, plain_name, read_bytes, require_file_size, unpacked

_DEEPEST = 2


def inner_name(file_name: str) -> PurePath:
    """The name without the ending of a compression."""
    path = plain_name(file_name)
    return PurePath(path.stem) if path.suffix.lower() in (".bz2", ".xz") else path


def ending_of(file_name: str) -> str:
    return inner_name(file_name).suffix.lower()


def uncompressed(data: bytes, file_name: str) -> bytes:
    is_bzip = re.match(rb"BZh\d1AY&SY", data)
    if is_bzip or data.startswith(b"\xfd7zXZ\0"):
        try:
            with (bz2.BZ2File if is_bzip else lzma.LZMAFile)(io.BytesIO(data)) as file:
                data = file.read(LARGEST_FILE + 1)
        except (OSError, EOFError, lzma.LZMAError):
            raise InputError(f"{file_name}: the packed file is damaged or cut short.") from None
    return unpacked(data, file_name)


def as_one_file(files: dict[str, bytes]) -> tuple[bytes, str]:
    """The content and name of the only file, or of a zip that is named for what they share."""
    if len(files) == 1:
        return next((data, name) for name, data in files.items())
    stems = [inner_name(name).stem for name in files]
    name = os.path.commonprefix(stems).strip(" _-.")  # noqa: RUF071
    return archives.zipped(files, zipfile.ZIP_STORED), f"{name or 'files'}.zip"


def files_in(folder: Path, endings: Collection[str]) -> list[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    return [path for path in paths if ending_of(path.name) in endings and path.is_file()]


def read_files(paths: Iterable[Path]) -> Iterator[tuple[str, bytes]]:
    return ((str(path), read_bytes(path)) for path in paths)


def xml_files(files: Iterable[tuple[str, bytes]], container: str) -> dict[str, bytes]:
    """Those among the files, and within the zips among them, by their names in messages."""
    found, size = {}, 0
    for count, (place, data) in enumerate(_nested(files, 0), 1):
        size += len(data)
        require_file_size(size, container)
        if count > archives.MOST_MEMBERS:
            limit = f"{archives.MOST_MEMBERS:,} files"
            raise InputError(f"{container}: holds over the limit of {limit}.")
        if ending_of(place) == ".xml":
            found[place] = data
    return found


def _nested(files: Iterable[tuple[str, bytes]], depth: int) -> Iterator[tuple[str, bytes]]:
    for place, packed in files:
        data = uncompressed(packed, place) if ending_of(place) == ".xml" else packed
        yield place, data
        if ending_of(place) == ".zip":
            if depth == _DEEPEST:
                raise InputError(f"{place}: lies too deep within other zips; unpack them.")
            members = archives.members(data, place).items()
            yield from _nested(((f"{place}/{name}", inner) for name, inner in members), depth + 1)
