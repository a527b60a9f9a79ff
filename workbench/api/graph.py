"""A grid as a NetworkX graph."""

from typing import Any

import numpy as np

from solver.grid.network import Network
from solver.grid.powerflow import PowerFlow
from workbench.api.cases import CaseSource, load
from workbench.api.results import PostOutageResult, PowerFlowResult, Result

_SOLVED_TYPES = (Result, PowerFlowResult, PostOutageResult)


def to_networkx(subject: Result | PowerFlowResult | PostOutageResult | CaseSource) -> Any:
    """The grid as a `networkx.MultiGraph`, in which parallel circuits stay apart.

    Nodes are bus numbers, with the columns of `Result.buses` as attributes, and `generators`: by
    row, the columns of `Result.generators`. Each branch is an edge whose key is its row from 1,
    with the columns of `Result.branches`. What is out of service is there too, with `in_service`
    false. Buses with coordinates have `pos`, which NetworkX's drawing functions take.

    Args:
        subject: A result of `solve`, `powerflow` or `Result.after`; or anything that `load`
            takes, which gives the values of the state that is stored in the case.

    Example:
        >>> graph = wb.to_networkx(wb.solve("case5_pjm"))
        >>> round(graph.nodes[4]["price_p"], 1), round(graph.edges[4, 5, 6]["loading"], 3)
        (39.7, 1.0)
    """
    import networkx

    if not isinstance(subject, _SOLVED_TYPES):
        network = Network(load(subject))
        subject = PowerFlowResult(network, PowerFlow(False, 0, np.nan, network.stored))
    case = subject.case
    graph = networkx.MultiGraph(name=case.name, base_mva=case.base_mva)
    for bus, values in subject.buses.to_dict("index").items():
        graph.add_node(bus, **values, generators={})
    for row, values in subject.generators.to_dict("index").items():
        graph.nodes[values["bus"]]["generators"][row] = values
    for row, values in subject.branches.to_dict("index").items():
        graph.add_edge(values["from_bus"], values["to_bus"], row, **values)
    if case.coordinates is not None:
        places = zip(graph, map(tuple, case.coordinates.tolist()), strict=True)
        networkx.set_node_attributes(graph, {b: p for b, p in places if np.isfinite(p[0])}, "pos")
    return graph
