"""Builds `germany` from the SciGRID example in the source archive of PyPSA 1.4.0."""

import re
import tarfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver.formats.pypsa.files import case_from_pypsa
from solver.formats.pypsa.netcdf import network_from_netcdf
from solver.grid.case import Case
from solver.grid.columns import Bus, Gen

_MEMBER = "pypsa-1.4.0/examples/networks/scigrid-de/scigrid-de.nc"
_HOUR = 17
_MVAR_PER_MW_OF_LOAD = 0.2
_MVAR_PER_MW_INSTALLED = 0.33
_KIND_OF_SITE = re.compile(
    r"(Haupt)?umspann(werk|station|anlage)|(Freiluft|Kraftwerk|Lastverteilung/)?schaltanlage"
    r"|\b(Station|UW|UA|SA|EnBW|RWE|EON|APG|Netzleitstelle|Rozvodna|Kraftwerkseinspeisung)\b"
    r"|Poste électrique de|Stacja elektroenergetyczna|TenneT.*zentrum|\(.*\)|;.*|\"|Nr\..*"
    r"|[\d/]+[ -]?kV( /|-)?",
    re.IGNORECASE,
)
_POWER_STATION = re.compile(r"\w*kraftwerk |KW |Pumpspeicherwerk ", re.IGNORECASE)
_NAME_OF_A_LINE = re.compile(r" - |^Leitung|^K?\d+$|^[A-Z]+-[A-Z]+-")


def germany(archive: Path) -> Case:
    with tarfile.open(archive) as files:
        member = files.extractfile(_MEMBER)
        assert member is not None
        network = network_from_netcdf(member.read())
    network.remove("StorageUnit", network.storage_units.index)
    # Whole kilowatts keep the file small.
    loads = network.loads_t.p_set = network.loads_t.p_set.round(3)
    network.loads_t.q_set = (_MVAR_PER_MW_OF_LOAD * loads).round(3)
    case = case_from_pypsa(network, network.snapshots[_HOUR])

    bus, gen, units = case.bus.copy(), case.gen.copy(), network.generators
    bus[:, [Bus.VMIN, Bus.VMAX]] = 0.9, 1.1
    gen[:, Gen.MBASE] = units.p_nom
    gen[:, Gen.QMAX] = _MVAR_PER_MW_INSTALLED * units.p_nom
    gen[:, Gen.QMIN] = -gen[:, Gen.QMAX]
    names = _bus_names(network.buses)
    pairs = zip(case.gen_bus_rows, units.carrier.str.lower(), strict=True)
    unit_names = _without_needless_levels([f"{names[row]} {carrier}" for row, carrier in pairs])
    assert case.coordinates is not None
    assert case.profile is not None
    times = tuple(time.removesuffix(":00") for time in case.profile.times)
    return replace(
        case,
        bus=bus.round(3),
        gen=gen.round(3),
        branch=case.branch.round(9),
        coordinates=case.coordinates.round(5),
        bus_names=names,
        currency="€",
        profile=replace(case.profile, times=times, values=case.profile.values.round(3)),
        extras={
            "genfuel": case.extras["genfuel"],
            "gen_name": [[name] for name in unit_names],
        },
        warnings=(),
    )


def _bus_names(buses: Any) -> tuple[str, ...]:
    """OpenStreetMap's names without the words for a substation, and no two of them alike."""
    sites = [_site(name) for name in buses.osm_name.fillna("")]
    places = buses.x.to_numpy() * np.cos(np.radians(buses.y.mean())) + 1j * buses.y.to_numpy()
    named = np.flatnonzero(sites)
    nearest = named[np.abs(places[:, None] - places[named]).argmin(axis=1)]
    sites = [site or f"Near {sites[other]}" for site, other in zip(sites, nearest, strict=True)]
    levels = {site: set(buses.v_nom[np.array(sites) == site]) for site in sites}
    names, uses = [], Counter[str]()
    for site, kv in zip(sites, buses.v_nom, strict=True):
        level = f" {kv:.0f} kV" if kv < max(levels[site]) else ""
        uses[site + level] += 1
        count = uses[site + level]
        names.append(site + f" {'I' * count}" * (count > 1) + level)
    return tuple(names)


def _without_needless_levels(names: list[str]) -> list[str]:
    short = [re.sub(r" \d+ kV", "", name) for name in names]
    uses = Counter(short)
    return [brief if uses[brief] == 1 else name for name, brief in zip(names, short, strict=True)]


def _site(name: str) -> str:
    """Empty for a junction that bears its line's name."""
    site = " ".join(_POWER_STATION.sub("", _KIND_OF_SITE.sub("", name)).split())
    return "" if _NAME_OF_A_LINE.search(site) else site.replace("/", " ")
