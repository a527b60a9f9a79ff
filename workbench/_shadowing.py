"""Our packages have everyday names, so a user's own file may be found in their place."""

from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("solver", "layouts", "sample_cases"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(
                f"{spec.origin} hides OPF Workbench's own '{name}' package; "
                "rename it, or run from another folder."
            )
