"""Checks an XML file before the library meets it."""

import re
from contextlib import suppress
from xml.parsers import expat

from solver.errors import InputError
from solver.formats.files import decode

_DEEPEST, _MOST_TAGS, _LONGEST_TAG = 40, 10_000_000, 2**20
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*>")
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["'](iso-?8859-\d+|windows-\d+)""", re.I
)


def checked(data: bytes, place: str) -> tuple[str, bytes]:
    """The name of the root element, and the document in UTF-8."""
    if declared := _DECLARED_ENCODING.match(data):
        with suppress(LookupError):
            data = data.decode(declared[1].decode(), errors="replace").encode()
    data = decode(data, place).encode()
    if declaration := _DECLARATION.match(data):
        # It may name another encoding. Its lines stay, for the sake of messages.
        data = data.replace(declaration[0], b"\n" * declaration[0].count(b"\n"), 1)
    return _root(data, place), data


def _root(data: bytes, place: str) -> str:
    parser, root, depth = expat.ParserCreate("utf-8"), "", 0

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{place}: has a DOCTYPE, which grid files do not; it is not read.")

    def enter(name: str, _: object) -> None:
        nonlocal root, depth
        root, depth = root or name, depth + 1
        if depth > _DEEPEST:
            raise InputError(f"{place}: has more than the limit of {_DEEPEST} levels of nesting.")

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = refuse_entities
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    if data.count(b"<") > _MOST_TAGS:
        raise InputError(f"{place}: has more than the limit of {_MOST_TAGS:,} tags.")
    for start in range(0, len(data) - _LONGEST_TAG, _LONGEST_TAG):
        if data.find(b"<", start, start + _LONGEST_TAG) < 0:
            raise InputError(f"{place}: has a tag or a text that is longer than the limit of 1 MB.")
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise InputError(f"{place}, line {error.lineno}: {cause}.") from None
    return root.rpartition(":")[2]
