"""Seeded mutations of small files in every format. Each must be read, or refused in one line.

A finding is written to the results folder under its seed.
"""

import argparse
import faulthandler
import io
import random
import re
import resource
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache

from scipy.io import loadmat, savemat

import workbench as wb
from benchmarks import harness, sample_files
from solver.formats import archives
from solver.formats.matpower_writer import matpower_source
from solver.formats.outages.reading import outages_from
from solver.formats.reading import read_case
from solver.formats.side_tables import with_side_table
from solver.formats.writing import case_bytes

MEMORY_CAP = 3 * 2**30
SECONDS_CAP = 20
_PIECES = [
    *"[](){};:,'\"=-./%\n0 \t\0Q",
    *[
        "end",
        "mpc",
        "[]",
        "''",
        "{1}",
        "...",
        "@!",
        "null",
        "true",
        "é",
        "−",
        "1e400",
        "1e308",
        "1e-320",
        "-1",
        "0.5",
        "2",
        "3",
        "4",
        "99999999999",
    ],
    *("Inf", "NaN", "1,5", "\n0\n", "9" * 400, "(" * 60, "zeros(4000)", "struct('a',1)"),
]
_NUMBER = re.compile(rb"-?\d+\.?\d*")
_CON = (
    b"COM x\nCONTINGENCY 'A 1'\nOPEN BRANCH FROM BUS 20 TO BUS 7 CKT '1' / x\nDISCONNECT BUS 7\n"
    b"REMOVE UNIT 1 FROM BUS 10\nEND\nSKIP\n7 TO 20\nEND\nDOUBLE LINE IN AREA 1\nEND\n"
)
_CONTAB = (
    b"function t = c\ndefine_constants;\nt = [1 0 CT_TBRCH 2 BR_STATUS CT_REP 0\n2 0 2 1 8 1 0];"
)


@cache
def _case() -> wb.Case:
    return read_case(sample_files.MATPOWER.encode(), "sample.m")


def _uncompressed_mat() -> bytes:
    buffer = io.BytesIO()
    savemat(buffer, {"mpc": loadmat(io.BytesIO(case_bytes(_case(), "a.mat")))["mpc"]})
    # The header holds the time of writing.
    return b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:]


def _net_json() -> bytes:
    import pandapower

    return pandapower.to_json(sample_files.net()).encode()


_SCRIPT = """\
on = mpc.gen(:, 2) > 95; on(1) = true; names = {};
for k = find(on)'
    [~, row] = ismember(mpc.gen(k, 1), mpc.bus(:, 1));
    names{end+1, 1} = sprintf('G%d at %s', k, num2str(row / 3));
    if mod(k, 2) == 0 && isfield(mpc, 'gencost'), continue; end
    mpc.gencost(k, 5:7) = max([0.01 0.02], [], 2) * ones(1, 1) * [1 2 3];
end
mpc.gen_name = strcat(names, repmat({'x'}, size(names, 1), 1));
mpc.branch(end+1, :) = mpc.branch(1, :); mpc.branch(setdiff(5, unique([1 2])), :) = [];
[a, b] = sort(sum(mpc.bus(:, 3:4), 2), 'descend'); c = arrayfun(@(v) v(1) ^ 2, b);
switch numel(a), case {3, 4}, disp(a); otherwise, clear a; end
"""

SEEDS: dict[str, Callable[[], bytes]] = {
    "case.m": sample_files.MATPOWER.encode,
    "script.m": lambda: (sample_files.MATPOWER + _SCRIPT).encode(),
    "case.mat": _uncompressed_mat,
    "packed.mat": lambda: case_bytes(_case(), "a.mat"),
    **{f"v{v}.raw": lambda v=v: sample_files.full_raw(v).encode() for v in (30, 33, 35, 36)},
    "case.zip": lambda: case_bytes(_case(), "a.zip"),
    "case.xlsx": lambda: case_bytes(_case(), "a.xlsx"),
    "net.json": _net_json,
    "side-places.csv": lambda: b"Places\nbus;x;y\n10;1,5;2\n7;3;4\n",
    "side-ranges.csv": lambda: b"control,id,min,max,step\ntap,4,0.9,1.1,0.01\nshunt,7,0,12,\n",
    "side-interfaces.csv": lambda: b"interface,kind,row,weight,min,max\nA,branch,2,-1,,90\n",
    "outages.csv": lambda: b"kind,row\nbranch,2\ngenerator,1\n",
    "outages.m": lambda: _CONTAB,
    "outages.con": lambda: _CON,
}


@cache
def _seed_file(name: str) -> bytes:
    return SEEDS[name]()


def mutated(data: bytes, chance: random.Random) -> bytes:
    if archives.is_zip(data) and chance.random() < 0.9:
        files = archives.members(data, "seed")
        name = chance.choice(sorted(name for name in files if "docProps" not in name))
        return archives.zipped(files | {name: mutated(files[name], chance)})
    for _ in range(chance.randint(1, 3)):
        data = _changed_once(data or b" ", chance)
    return data


def _changed_once(data: bytes, chance: random.Random) -> bytes:
    at, piece, kind = chance.randrange(len(data)), chance.choice(_PIECES).encode(), chance.random()
    if kind < 0.03:
        return data[:at]
    if kind < 0.15 or (data.startswith((b"MATLAB", b"PK")) and kind < 0.9):
        return (
            data[:at]
            + bytes([chance.choice([0, 1, 127, 255, chance.randrange(256)])])
            + data[at + 1 :]
        )
    if kind < 0.3:
        lines = data.split(b"\n")
        line = lines.pop(chance.randrange(len(lines)))
        for _ in range(chance.randint(0, 2)):
            lines.insert(chance.randint(0, len(lines)), line)
        return b"\n".join(lines)
    if kind < 0.75 and (number := _NUMBER.search(data, at)):
        piece = chance.choice([piece, b"%d" % chance.randint(-1, 5), b""])
        return data[: number.start()] + piece + data[number.end() :]
    return data[:at] + piece + data[at + chance.randint(0, 4) :]


def variant(name: str, seed: int) -> bytes:
    return mutated(_seed_file(name), random.Random(f"{name} {seed}"))


def outcome(name: str, data: bytes) -> str:
    """Either "read" or "refused". Anything else is raised, numerical warnings too."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            if name.startswith("side"):
                with_side_table(_case(), data, name)
            elif name.startswith("outages"):
                outages_from(data, name, _case())
            else:
                source = matpower_source(read_case(data, name), "again")
    except wb.InputError as error:
        if not str(error).startswith(name) or "\n" in str(error) or len(str(error)) > 500:
            raise AssertionError(f"An unclear refusal: {error}") from error
        return "refused"
    if not name.startswith(("side", "outages")):
        assert matpower_source(read_case(source.encode(), "again.m"), "again") == source
    return "read"


def fuzz(name: str, seeds: range, seconds: float) -> tuple[Counter[str], float]:
    """The count of each outcome, and the seconds of the slowest file."""
    counts: Counter[str] = Counter()
    slowest, end = 0.0, time.process_time() + seconds
    for seed in seeds:
        data, start = variant(name, seed), time.process_time()
        if start > end:
            break
        faulthandler.dump_traceback_later(SECONDS_CAP, exit=True)
        try:
            counts[outcome(name, data)] += 1
        except Exception:
            counts["failed"] += 1
            harness.RESULTS.mkdir(exist_ok=True)
            (harness.RESULTS / f"fuzz-{seed}-{name}").write_bytes(data)
            print(f"{name}, seed {seed}:", traceback.format_exc(limit=-2), file=sys.stderr)
        faulthandler.cancel_dump_traceback_later()
        slowest = max(slowest, time.process_time() - start)
    return counts, slowest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="variants of each file")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60, help="at most, for each file")
    parser.add_argument("files", nargs="*", default=list(SEEDS), metavar="|".join(SEEDS))
    arguments = parser.parse_args()
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    seeds, rows = range(arguments.first_seed, arguments.first_seed + arguments.count), []
    for name in arguments.files:
        counts, slowest = fuzz(name, seeds, arguments.seconds)
        rows.append((name, counts["read"], counts["refused"], counts["failed"], f"{slowest:.2f}"))
    harness.print_table(("File", "Read", "Refused", "Failed", "Slowest, s"), rows)
    print(f"Peak memory: {harness.peak_megabytes():.0f} MB")
    sys.exit(any(row[3] for row in rows))


if __name__ == "__main__":
    main()
