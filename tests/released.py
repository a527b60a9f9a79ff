"""Describes the public surface, and writes the files that users store.

`python tests/released.py FOLDER`, run on a release, gives what `test_released.py` holds later
releases to.
"""

import inspect
import json
import sys
import tempfile
import zipfile
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

import workbench as wb
from workbench.cli import run
from workbench.cli.commands import commands

COMMANDS = {
    "info": "info case5_pjm",
    "powerflow": "powerflow case5_pjm --edit branch.1.rating_mva=5",
    "solve": "solve case14_ieee --controls pg,vg,tap --discrete",
    "secure": "solve case5_pjm --outages 1,g2",
    "diagnose": "diagnose lesson-rating; diagnose case30_ieee --load-scale 1.6",
    "screen": "screen case5_pjm --at-optimum",
    "sweep": "sweep case5_pjm --from 0.5 --to 1 --steps 2 --workers 1",
}


def stored_case():
    """It uses each of our own tables."""
    case = wb.with_ranges(
        "case14_ieee", tap={8: (0.9, 1.1, 0.01)}, shunt={9: (0, 30, 10)}, phase={3: (-5, 5)}
    )
    link = np.array([[1, 14, 1, 5, 0, 0, 0, 1, 1, 0, 20, -9, 9, -9, 9, 0, 0.01]])
    limits = {"map": np.array([[1.0, 3], [1, -4]]), "lims": np.array([[1.0, -9, 9]])}
    case = replace(
        case,
        bus_names=tuple(f"=Bus ü{number}" for number in range(14)),
        coordinates=np.column_stack([np.arange(14) % 4, np.arange(14) // 4]),
        extras={"dcline": link, "if": limits, "interfaces": "a user's own field"},
    )
    return wb.load(case, dc_lines=True)


def stored_study():
    study = wb.Study(stored_case(), controls="pg,vg,tap,shunt,phase")
    study.solve(discrete=True)
    study.edit({"branch.14.rating_mva": 0.1, "bus.14.vm_min": 1.059, "branch.8.tap_min": 0.95})
    study.solve(max_iterations=8)
    study.undo()
    study.edit("load=0.6")
    study.solve(outages="3,14,g2", security="corrective", redispatch=0.5, flow_limit="current")
    study.sweep = wb.sweep(study.case, "branch.1.rating_mva", [1, 150, 300], workers=1)
    return study


def _arguments(function):
    return [
        [name, each.kind.name, None if each.default is each.empty else _default(each.default)]
        for name, each in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def _default(value):
    return "a function" if callable(value) else repr(value)


def _members(thing):
    """Each public member: a table's columns, a method's arguments, or just its name."""
    members = {}
    for name in (name for name in dir(thing) if not name.startswith("_")):
        value = getattr(thing, name)
        if isinstance(value, pd.DataFrame):
            members[name] = {"columns": _columns(value)}
        else:
            members[name] = {"arguments": _arguments(value)} if inspect.ismethod(value) else {}
    return members


def _columns(table):
    return [*filter(None, table.index.names), *table.columns]


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def _printed(*commands):
    """Some keys need a run that shows them, as those of the evidence for jamming do."""
    keys = set()
    for command in commands:
        with redirect_stdout(StringIO()) as output:
            run([*command.split(), "--json"])
        keys.update(_keys(json.loads(output.getvalue())))
    return sorted(keys)


def _written(result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(archive := Path(folder) / "result.zip")
        result.save(text := Path(folder) / "result.json")
        with zipfile.ZipFile(archive) as files:
            tables = {n: {"columns": list(pd.read_csv(files.open(n)))} for n in files.namelist()}
        return tables | {"json": {"keys": sorted(set(_keys(json.loads(text.read_text()))))}}


def surface():
    study = wb.Study("case5_pjm")
    plain, secure = study.solve(), study.solve(outages=1)
    diagnosis = wb.diagnose("lesson-rating")
    results = [secure, secure.after(1), wb.powerflow("case5_pjm")]
    things = [
        *results,
        *(study, study.case, study.runs[0], wb.screen(plain), wb.compare(plain, secure)),
        *(wb.sweep("case5_pjm", values=[1], workers=1), diagnosis, diagnosis.findings[0]),
        *(diagnosis.relaxations[0], diagnosis.relaxations[0].name, diagnosis.remedies[0]),
    ]
    page, exported = wb.dashboard("case5_pjm"), {name: getattr(wb, name) for name in wb.__all__}
    own = ("case", "result", "study", "show", "page")
    return {
        "exports": {
            name: {} if value is wb.InputError else {"arguments": _arguments(value)}
            for name, value in exported.items()
        },
        "members": {type(thing).__name__: _members(thing) for thing in things},
        "dashboard": {name: part for name, part in _members(page).items() if name in own},
        "tables": {
            "bottlenecks": {"columns": _columns(wb.bottlenecks(plain))},
            "control_ranges": {"columns": _columns(wb.control_ranges("case14_ieee"))},
        },
        "flags": {
            name: {"keys": sorted(flag for each in command.params for flag in each.opts)}
            for name, command in commands.commands.items()
        },
        "json": {name: {"keys": _printed(*lines.split("; "))} for name, lines in COMMANDS.items()},
        "files": {type(result).__name__: _written(result) for result in results},
    }


if __name__ == "__main__":
    folder, study = Path(sys.argv[1]), stored_study()
    folder.mkdir(exist_ok=True)
    (folder / "surface.json").write_text(json.dumps(surface()) + "\n")
    for ending in (".m", ".mat", ".xlsx", ".zip"):
        wb.save_case(stored_case(), folder / f"case{ending}")
    study.save(folder / "study.opfstudy")
    held = {"runs": [run.result().to_dict() for run in study.runs], "sweep": study.sweep.to_dict()}
    (folder / "study.json").write_text(json.dumps(held) + "\n")
