import copy

import pytest


def test_an_undirected_graph_keeps_its_one_way_streets(look, samples):
    town = look(samples / "tee.graphml")
    assert list(town.roads) == ["1-2", "2-1", "3-2"]
    road = town.roads["1-2"]
    assert (road.length, road.max_speed, road.max_density) == pytest.approx((200.2, 25 * 0.44704, 2 / 7.5), rel=1e-4)
    assert road.name == "King's Road / Rue Émile"
    assert look(samples / "tee.graphml", street="rue emile").problem.goal.route == ("1-2", "2-1")


def test_a_graph_in_memory_equals_its_file_and_its_projection(look, town, tmp_path):
    osmnx = pytest.importorskip("osmnx")
    graph = osmnx.graph_from_xml(town)
    edges = copy.deepcopy(list(graph.edges(data=True)))
    in_memory = look(graph)
    assert list(graph.edges(data=True)) == edges
    osmnx.save_graphml(graph, tmp_path / "town.graphml")
    assert look(tmp_path / "town.graphml").roads == in_memory.roads
    projected = look(osmnx.project_graph(graph))
    for node, position in in_memory.problem.positions.items():
        assert projected.problem.positions[node] == pytest.approx(position, abs=2e-6)
    lengths = [sum(road.length for road in found.roads.values()) for found in (in_memory, projected, look(town))]
    assert lengths == pytest.approx([lengths[0]] * 3, rel=1e-4)
