"""Checks an XML file before the library meets it."""

import re
from contextlib import suppress
from xml.parsers import expat

from solver.errors import InputError
from solver.formats.files import decode

_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_DECLARED_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["'](iso-?8859-\d+|windows-\d+)""", re.I
)


def checked(data: bytes, place: str) -> tuple[str, bytes]:
    """The name of the root element, and the document in UTF-8."""
    if declared := _DECLARED_ENCODING.match(data):
        with suppress(LookupError):
            data = data.decode(declared[1].decode(), errors="replace").encode()
    text = decode(data, place)
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser, roots = expat.ParserCreate("utf-8"), []

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{place}: has a DOCTYPE, which grid files do not; it is not read.")

    def note_root(name: str, _: object) -> None:
        roots.append(name.rpartition(":")[2])
        parser.StartElementHandler = None

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_entities, note_root
    data = text.encode()
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise InputError(f"{place}, line {error.lineno}: {cause}.") from None
    return roots[0], data
