"""The modules in `drawing/` as one script, since a notebook or a report has no files to import."""

import re
from functools import cache
from importlib.resources import files

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)"\n', re.MULTILINE)


@cache
def map_script() -> str:
    """The modules come to share one scope, so no two of them may declare the same name."""
    folder, bodies = files(__package__) / "drawing", dict[str, str]()

    def add(name: str) -> None:
        if name not in bodies:
            source = (folder / name).read_text(encoding="utf-8")
            for needed in _IMPORT.findall(source):
                add(needed)
            bodies[name] = re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)

    add("main.js")
    return "\n".join([*bodies.values(), "attach(cb_context.index.find_one(plot), sources)"])
