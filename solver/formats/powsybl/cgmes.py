"""Which profiles a set of CGMES files holds, whether they make a whole model, and its places."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import unquote
from xml.etree import ElementTree

from solver.errors import InputError, some_of

_PROFILES = {
    "EQ_BD": "EquipmentBoundary",
    "TP_BD": "TopologyBoundary",
    "EQ": "EquipmentCore|EquipmentOperation|CIM/Operation|CoreEquipment",
    "SSH": "SteadyStateHypothesis",
    "TP": "Topology",
    "SV": "StateVariables",
    "GL": "GeographicalLocation",
}
_HEADER_BYTES = 100_000
Point = tuple[str, float, float]
"""An element's id, east and north."""


def whole_set(files: dict[str, bytes], file_name: str) -> dict[str, bytes]:
    """The files that we use, under names that tell the library their profile."""
    # The same boundary set often comes with each operator's files.
    profiles = {data: found for data in files.values() if (found := _profiles(data))}
    if not profiles:
        raise InputError(f"{file_name}: its XML has no header of CGMES 2.4 or 3.0.")
    held = {name: [data for data in profiles if name in profiles[data]] for name in _PROFILES}
    has_nodes = any(b"Terminal.ConnectivityNode" in data for data in held["EQ"])
    needed = ["EQ", "SSH"] if has_nodes else ["EQ", "SSH", "TP"]
    if held["EQ_BD"] and not has_nodes:
        needed.append("TP_BD")
    if missing := [name for name in needed if not held[name]]:
        raise InputError(
            f"{file_name}: this CGMES model has {', '.join(filter(held.get, held))} but no "
            f"{' or '.join(missing)} profile; open all its files together, as a zip or a folder."
        )
    owners, covered = (_header(held[name], "modelingAuthoritySet") for name in ("EQ", "SSH"))
    if len(covered) < len(owners) > 1:
        raise InputError(f"{file_name}: has no SSH profile of {some_of(sorted(owners - covered))}.")
    if len(times := _header(held["SSH"], "scenarioTime")) > 1 and len(held["SSH"]) > len(covered):
        listed = some_of(sorted(times))
        raise InputError(f"{file_name}: has SSH profiles of several times ({listed}); keep one.")
    return {f"case_{k}_{found[0]}.xml": data for k, (data, found) in enumerate(profiles.items())}


def _profiles(data: bytes) -> list[str]:
    declared = " ".join(_header([data], "profile"))
    found = [name for name, word in _PROFILES.items() if re.search(word, declared)]
    return found[:1] if "Boundary" in declared else found


def _header(files: list[bytes], field: str) -> set[str]:
    heads = (data[:_HEADER_BYTES].decode(errors="ignore") for data in files)
    element = re.compile(rf"<\w+:Model\.{field}>([^<]+)<")
    return {text.strip() for head in heads for text in element.findall(head)}


def lacks_boundary(files: Mapping[str, bytes]) -> bool:
    """Whether the equipment depends on other files, and no boundary set is at hand."""
    heads = (data[:_HEADER_BYTES] for name, data in files.items() if name.endswith("_EQ.xml"))
    depends = any(b"Model.DependentOn" in head for head in heads)
    return depends and not any(name.endswith("_EQ_BD.xml") for name in files)


def places(files: Mapping[str, bytes]) -> Iterator[Point]:
    """From the GL profile. With pypowsybl's own reader of it, CGMES 3.0 loses its set-points."""
    for root in (ElementTree.fromstring(files[name]) for name in files if name.endswith("_GL.xml")):
        owners = {
            _reference(location): _reference(owner)
            for location in root.iterfind("{*}Location")
            for owner in location.iterfind("{*}Location.PowerSystemResources")
        }
        points = []
        for point in root.iterfind("{*}PositionPoint"):
            parts = ("sequenceNumber", "xPosition", "yPosition")
            order, east, north = (point.findtext(f"{{*}}PositionPoint.{part}") for part in parts)
            for location in point.iterfind("{*}PositionPoint.Location"):
                try:
                    numbers = float(order or 0), float(east or ""), float(north or "")
                except ValueError:
                    cause = f"a point of {_reference(location)} is at {east!r}, {north!r}"
                    raise InputError(f"in the GL profile, {cause}, which is no place") from None
                points.append((owners.get(_reference(location), ""), *numbers))
        yield from ((owner, east, north) for owner, _, east, north in sorted(points))


def _reference(element: ElementTree.Element) -> str:
    """The id that an element has or points to, as pypowsybl spells it."""
    return unquote(re.sub(r"^(urn:uuid:|#)?_?", "", next(iter(element.attrib.values()), "")))
