"""Graphviz's sfdp, whose drawings look most like a map of a grid. It needs the `sfdp` extra."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from layouts.placed import unit_edges

_PROGRAM = """
import sys, pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.read())
graph.layout("sfdp")
for node in range(graph.number_of_nodes()):
    print(graph.get_node(node).attr["pos"].replace(",", " "))
"""


class LayoutError(Exception):
    pass


def is_installed() -> bool:
    return find_spec("pygraphviz") is not None


def sfdp_layout(count: int, edges: NDArray[np.integer]) -> NDArray[np.float64]:
    links = "".join(f"{start}--{end};" for start, end in edges.T.tolist() if start != end)
    nodes = ";".join(map(str, range(count)))
    graph = f"strict graph {{overlap=true; start=1; node[shape=point]; {nodes}; {links}}}"
    # In a process of its own, because Graphviz would hold up every other thread.
    done = subprocess.run(
        [sys.executable, "-P", "-c", _PROGRAM], input=graph, capture_output=True, text=True
    )
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise LayoutError(f"Graphviz could not lay the grid out: {cause}")
    points = np.array(done.stdout.split(), dtype=float).reshape(-1, 2) @ np.array([1, 1j])
    points = unit_edges(points - points.mean(), edges)
    points *= np.exp(-0.5j * np.angle((points**2).sum()))
    return np.column_stack([points.real, points.imag])
