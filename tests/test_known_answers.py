"""Small files of every format, each with a value from the file's own tool or from its manual."""

import csv
import json
import shlex
from pathlib import Path

import pytest

from workbench.cli import run

FOLDER = Path(__file__).parent / "data" / "known-answers"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_command_gives_the_known_value(row, capsys, tmp_path):
    out = tmp_path / "out.json"
    flags = ["--json"] if row["command"] == "info" else ["--out", str(out)]
    status = run(
        [row["command"], str(FOLDER / row["file"]), *shlex.split(row["arguments"]), *flags]
    )
    value = json.loads(out.read_text() if out.exists() else capsys.readouterr().out)
    for key in row["key"].split("."):
        value = value[int(key) if key.isdigit() else key]
    assert status == 0
    # Half a unit of the last digit that is given.
    rounding = 0.5 * 10.0 ** -len(row["expected"].partition(".")[2])
    assert value == pytest.approx(float(row["expected"]), rel=1e-5, abs=rounding)


def test_every_file_has_its_value():
    assert {path.name for path in FOLDER.iterdir()} == {"expected.csv", *(r["file"] for r in ROWS)}
