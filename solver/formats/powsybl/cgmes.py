"""Which profiles a set of CGMES files holds, whether they make a whole model, and its places."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import unquote
from xml.etree import ElementTree

from solver.errors import InputError

_PROFILES = {
    "EQ_BD": rb"EquipmentBoundary",
    "TP_BD": rb"TopologyBoundary",
    "EQ": rb"EquipmentCore|CoreEquipment",
    "SSH": rb"SteadyStateHypothesis",
    "TP": rb"Topology",
    "SV": rb"StateVariables",
    "GL": rb"GeographicalLocation",
}
_HEADER_BYTES = 100_000
Point = tuple[str, float, float]
"""An element's id, east and north."""


def whole_set(files: dict[str, bytes], file_name: str) -> dict[str, bytes]:
    """The files under names that tell the library their profile."""
    profiles = {place: _profile(data) for place, data in files.items()}
    if not any(profiles.values()):
        raise InputError(f"{file_name}: its XML has no header of CGMES 2.4 or 3.0.")
    held = sorted(set(filter(None, profiles.values())))
    needed = ["EQ", "SSH"]
    equipment = [data for place, data in files.items() if profiles[place] == "EQ"]
    if not all(b"Terminal.ConnectivityNode" in data for data in equipment):
        needed.append("TP")
    if missing := [profile for profile in needed if profile not in held]:
        raise InputError(
            f"{file_name}: this CGMES model has {', '.join(held)} but no {' or '.join(missing)} "
            "profile; open all its files together, as a zip or a folder."
        )
    # The same boundary set often comes with each operator's files.
    distinct = {data: profiles[place] for place, data in files.items() if profiles[place]}
    return {f"case_{k}_{profile}.xml": data for k, (data, profile) in enumerate(distinct.items())}


def _profile(data: bytes) -> str | None:
    declared = b" ".join(re.findall(rb"Model\.profile>([^<]*)<", data[:_HEADER_BYTES]))
    return next((name for name, word in _PROFILES.items() if re.search(word, declared)), None)


def lacks_boundary(files: Mapping[str, bytes]) -> bool:
    has_equipment = any(name.endswith("_EQ.xml") for name in files)
    return has_equipment and not any(name.endswith("_EQ_BD.xml") for name in files)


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
