"""Zip archives, with a limit on what they unpack to."""

import io
import zipfile
from pathlib import PurePosixPath

from solver.errors import InputError
from solver.formats.files import require_file_size

MOST_MEMBERS = 1000
_LISTED_MEMBER = b"PK\x01\x02"


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def members(data: bytes, file_name: str) -> dict[str, bytes]:
    """The files by their path in the archive, without those that file managers add."""
    too_many = InputError(f"{file_name}: holds over the limit of {MOST_MEMBERS:,} files.")
    # Merely listing a million members would take many seconds.
    if data.count(_LISTED_MEMBER) > 10 * MOST_MEMBERS:
        raise too_many
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = [member for member in archive.infolist() if not member.is_dir()]
            if len(listed) > MOST_MEMBERS:
                raise too_many
            require_file_size(sum(member.file_size for member in listed), file_name)
            return {
                member.filename: _content(archive, member, file_name)
                for member in listed
                if not PurePosixPath(member.filename).name.startswith(("._", ".DS_Store"))
            }
    except InputError:
        raise
    except Exception:  # A damaged archive raises errors of a dozen kinds.
        raise InputError(f"{file_name}: the archive is damaged, cut short or locked.") from None


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo, file_name: str) -> bytes:
    # Only these two methods stop at the size that is asked for, whatever the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{file_name}: uses an unusual compression; save it as a plain zip.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def zipped(files: dict[str, bytes], method: int = zipfile.ZIP_DEFLATED) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
