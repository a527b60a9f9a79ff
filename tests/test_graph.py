"""The export to NetworkX, which also judges our own graph code."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import workbench as wb
from solver.grid.network import Network
from solver.grid.topology import bridges
from tests.conftest import sample


def test_a_result_becomes_a_multigraph_with_the_tables_columns():
    result = wb.solve(wb.with_edits(sample("case118_ieee"), "branch.1.in_service=0"))
    graph = wb.to_networkx(result)
    assert (type(graph), len(graph), graph.number_of_edges()) == (nx.MultiGraph, 118, 186)
    assert list(graph[42][49]) == [66, 67]
    assert graph.edges[49, 42, 67] == result.branches.loc[67].to_dict()
    assert not graph.edges[1, 2, 1]["in_service"]
    bus = dict(graph.nodes[69])
    assert bus.pop("generators") == {30: result.generators.loc[30].to_dict()}
    assert bus == result.buses.loc[69].to_dict()


def test_a_case_gives_its_names_and_places_but_no_lmps(tiny):
    places = np.array([[4.0, 60], [np.nan, np.nan], [5, 61]])
    graph = wb.to_networkx(replace(tiny, bus_names=("a", "b", "c"), coordinates=places))
    assert nx.get_node_attributes(graph, "pos") == {10: (4, 60), 7: (5, 61)}
    assert (graph.nodes[7]["name"], graph.nodes[7]["load_mw"]) == ("c", 150)
    assert "price_p" not in graph.nodes[7]
    assert graph.edges[10, 7, 2]["rating_mva"] == 90


@pytest.mark.parametrize("name", ["case118_ieee", "case1354_pegase"])
def test_our_bridges_are_those_of_networkx(name):
    graph, network = wb.to_networkx(sample(name)), Network(sample(name))
    theirs = [row for ends in nx.bridges(graph) for row in graph.get_edge_data(*ends)]
    ours = bridges(network, np.empty((0, network.bus_count)))[0] + 1
    assert sorted(theirs) == ours.tolist()
