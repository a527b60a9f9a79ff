"""Installs the package as users do, away from the checkout and with no compiler, and uses it."""

import json
import os
import re
import subprocess
import tempfile
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NO_COMPILER = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | {
    "CC": "false",
    "CXX": "false",
}


def check(source, folder):
    def run(*command):
        return subprocess.check_output(command, cwd=folder, env=NO_COMPILER, text=True)

    tools = folder / "venv" / "bin"
    run(tools / "pip", "install", "--quiet", "--no-compile", "--only-binary", ":all:", source)
    result = json.loads(run(tools / "opf-workbench", "solve", "pglib_opf_case14_ieee", "--json"))
    assert abs(result["objective"] - 2178.08) < 0.1, result["objective"]

    command = [tools / "opf-workbench", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=NO_COMPILER, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(address, timeout=120).read().decode()
        finally:
            server.kill()
    assert "<title>OPF Workbench</title>" in page
    # The server fills its page only after it has sent it, so build one here too.
    run(tools / "python", "-c", "import workbench; workbench.dashboard().page().get_root()")
    run(tools / "pip", "uninstall", "--quiet", "--yes", "opf-workbench")
    print(f"Installed, solved and served from {source}")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "venv", with_pip=True)
        pip = folder / "venv" / "bin" / "pip"
        subprocess.check_call([pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT])
        for source in (next(folder.glob("*.whl")), f"git+{ROOT.as_uri()}"):
            check(source, folder)


if __name__ == "__main__":
    main()
