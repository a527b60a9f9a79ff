"""Runs OPF Workbench from a checkout, setting up `.venv` first if need be.

python run.py              opens the dashboard
python run.py test         runs the tests on all cores; further arguments go to pytest
python run.py solve ...    or any other `opf-workbench` command

OPF_WORKBENCH_EXTRAS may name more extras to install, such as `cholmod`.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: list[str]) -> None:
    target = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    recipe = hashlib.sha256(target.encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    done = HOME / f"installed-{recipe[:16]}"
    if done.exists() and PYTHON.exists():
        return
    print("Setting up .venv; this takes a minute or two, once.", file=sys.stderr)
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", target]
    if not any(HOME.glob("installed-*")) or not PYTHON.exists():
        venv.create(HOME, with_pip=True, clear=not PYTHON.exists(), symlinks=os.name != "nt")
    if subprocess.call(install, stdout=sys.stderr):
        sys.exit("The set-up failed; pip's message is above.")
    done.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("OPF Workbench needs Python 3.11 or newer.")
    extras = os.environ.get("OPF_WORKBENCH_EXTRAS", "").replace(",", " ").split()
    is_test = arguments[:1] == ["test"]
    set_up([*extras, "dev"] if is_test else extras)
    if is_test:
        sharing = ["-n", "auto", "--dist", "loadfile", "--no-loadscope-reorder"]
        return subprocess.call([PYTHON, "-m", "pytest", *sharing, *arguments[1:]], cwd=ROOT)
    # -P keeps files in the working folder from shadowing our packages.
    with subprocess.Popen([str(PYTHON), "-P", "-m", "workbench", *arguments]) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                # The command has had the same Ctrl-C, and ends in its own way.
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
