"""How the time to read a case grows with its size, beside powerio's compiled reader."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import powerio

import workbench as wb
from benchmarks.harness import print_table
from benchmarks.matpower_cases import path_of
from workbench.api.cases import save_case

_SIZES = ("case1354pegase", "case8387pegase", "case_ACTIVSg25k", "case_SyntheticUSA")
_FOR_OTHER_FORMATS = "case8387pegase"


def _best_seconds(read: Callable[[Path], object], path: Path, runs: int = 3) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        read(path)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _row(path: Path) -> tuple[object, ...]:
    buses, ours = len(wb.load(path).bus), _best_seconds(wb.load, path)
    peer = _best_seconds(powerio.parse, path) if path.suffix in (".m", ".raw") else None
    ratio = f"{ours / peer:.1f}" if peer else ""
    return f"`{path.name}`", f"{buses:,}", f"{ours:.2f}", f"{1e6 * ours / buses:.0f}", ratio


def main() -> None:
    rows = [_row(path_of(name)) for name in _SIZES]
    with TemporaryDirectory() as folder:
        source = path_of(_FOR_OTHER_FORMATS)
        for ending in (".raw", ".mat", ".zip", ".xlsx"):
            path = Path(folder) / source.with_suffix(ending).name
            if ending == ".raw":
                path.write_text(powerio.emit(powerio.parse(source), "psse").text)
            else:
                save_case(source, path)
            rows.append(_row(path))
    print_table(("File", "Buses", "Seconds", "µs per bus", "Ours / powerio"), rows)


if __name__ == "__main__":
    main()
