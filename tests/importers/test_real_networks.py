"""Real networks against readings that share no code with the importers: osmnx, sumolib, or plain splitting."""

import csv
import random
import re
from statistics import mean

import numpy as np
import pytest

from tron_nlp.importers import import_network
from tron_nlp.importers.formats.osm_tags import CLASSES
from tron_nlp.sweep.simulation import simulate

networkx = pytest.importorskip("networkx")

FOOT, MILE, MPH = 0.3048, 1609.344, 0.44704
CLASS_SPEEDS = {name: road_class.speed for name, road_class in CLASSES.items()}

# Each reader gives (start, end, metres, seconds) for the links open to cars.


def tntp(path, metres, seconds):
    rows = [line.split() for line in next(path.glob("*_net.tntp")).read_text().splitlines()]
    rows = [row for row in rows if row and row[0].isdigit()]
    return [(row[0], row[1], float(row[3]) * metres, float(row[4]) * seconds) for row in rows]


def gmns(path, metres):
    rows = csv.DictReader((path / "link.csv").read_text(encoding="utf-8").splitlines())
    rows = [row for row in rows if row["free_speed"] and "WALK" not in row["allowed_uses"]]
    links = [(row, float(row["length"]) * metres) for row in rows if row.get("link_type_name") != "footway"]
    return [(r["from_node_id"], r["to_node_id"], size, size / MPH / float(r["free_speed"])) for r, size in links]


def osmnx_links(graph):
    for *_, edge in graph.edges(data=True):
        edge["highway"] = edge["highway"] if isinstance(edge["highway"], str) else edge["highway"][0]
    pytest.importorskip("osmnx").add_edge_speeds(graph, hwy_speeds=CLASS_SPEEDS)
    links = []
    for start, end, edge in graph.edges(data=True):
        if edge["highway"] in CLASS_SPEEDS and edge.get("access") not in ("private", "no"):
            ends = [(edge.get("from", start), edge.get("to", end))]
            ends += [ends[0][::-1]] if not (graph.is_directed() or edge["oneway"]) else []
            links += [(str(a), str(b), edge["length"], 3.6 * edge["length"] / edge["speed_kph"]) for a, b in ends]
    return links


def osm(path):
    graph = pytest.importorskip("osmnx").graph_from_xml(path, simplify=False, retain_all=True)
    graph.remove_edges_from([key for key, edge in graph.edges.items() if "highway" not in edge])
    return osmnx_links(graph)


def graphml(path):
    return osmnx_links(pytest.importorskip("osmnx").load_graphml(path))


def sumo_edges(path):
    return [
        edge for edge in pytest.importorskip("sumolib").net.readNet(str(path)).getEdges() if edge.allows("passenger")
    ]


def sumo(path):
    return [
        (edge.getFromNode().getID(), edge.getToNode().getID(), edge.getLength(), edge.getLength() / edge.getSpeed())
        for edge in sumo_edges(path)
    ]


NETWORKS = {
    "tntp/Braess": ({"length_unit": "m", "time_unit": "s"}, tntp, 1, 1),
    "tntp/SiouxFalls": ({"length_unit": "km", "time_unit": "0.01h"}, tntp, 1000, 36),
    "tntp/Berlin-Friedrichshain": ({}, tntp, 1, 3.6),
    "tntp/Anaheim": ({}, tntp, FOOT, 60),
    "tntp/Chicago-Sketch": ({}, tntp, MILE, 60),
    "gmns/Freeway_Interchange": ({}, gmns, FOOT),
    "gmns/Arlington_Signals": ({}, gmns, MILE),
    "gmns/ASU": ({}, gmns, MILE),
    "gmns/Lima": ({}, gmns, FOOT),
    "osm/West-Oakland.osm": ({}, osm),
    "osm/arizona_highways.osm": ({}, osm),
    "osm/monaco.osm": ({}, osm),
    "osm/reno_east3.osm": ({}, osm),
    "graphml/nyc_graph.graphml": ({}, graphml),
    "graphml/piedmont.graphml": ({}, graphml),
    "sumo/ingolstadt1.net.xml": ({}, sumo),
    "sumo/bologna_acosta.net.xml": ({}, sumo),
    "sumo/ingolstadt21.net.xml": ({}, sumo),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_it_simulates_with_cars_conserved_and_densities_in_range(shared_data, name):
    problem = import_network(shared_data / "networks" / name, **NETWORKS[name][0]).problem
    assert problem.mesh.time_step >= 1
    run = simulate(problem, np.random.default_rng(0).random(problem.control_shape) < 0.05)
    balance = run.vehicle_balance()
    assert balance.initial + balance.entered == pytest.approx(balance.left + balance.final, rel=1e-10)
    occupancy = run.density_at(range(0, problem.mesh.steps + 1, 10)) / problem.max_density
    assert -1e-12 <= occupancy.min() <= occupancy.max() <= 1 + 1e-12


def quickest_times(links, closed, nodes):
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from((start, end, time) for start, end, _, time in links if end not in closed)
    times = {node: networkx.single_source_dijkstra_path_length(graph, node) for node in nodes}
    return {(start, end): times[start][end] for start in nodes for end in nodes if end in times[start] and start != end}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", NETWORKS)
def test_length_and_quickest_times_agree_with_the_source(shared_data, tmp_path, name):
    options, read, *units = NETWORKS[name]
    path = shared_data / "networks" / name
    source = read(path, *units)
    if path.is_file():  # the readings above know nothing of forbidden turns
        text = re.sub(r"(?s)<relation.*</relation>|<connection [^>]*>", "", path.read_text(encoding="utf-8"))
        (path := tmp_path / path.name).write_text(text, encoding="utf-8")
    problem = import_network(path, **options).problem
    roads = [(road.start, road.end, road.length, road.length / road.max_speed) for road in problem.roads]
    length_error = sum(road[2] for road in roads) / sum(link[2] for link in source) - 1
    assert abs(length_error) < 0.04

    closed = {junction.node for junction in problem.junctions if junction.rule == "boundary"}
    streets = networkx.Graph(road[:2] for road in roads)
    nodes = sorted(node for node, degree in streets.degree if degree > 2 and node not in closed)
    nodes = random.Random(0).sample(nodes, min(len(nodes), 60))
    before, after = quickest_times(source, closed, nodes), quickest_times(roads, closed, nodes)
    assert before.keys() == after.keys()
    errors = [abs(after[pair] - time) / max(time, 60) for pair, time in before.items()] or [0]
    print(f"{name}: length {length_error:+.1%}; times: mean {mean(errors):.1%}, worst {max(errors):.1%}")
    assert mean(errors) < 0.05
    assert max(errors) < 0.2


@pytest.mark.parametrize("name", [name for name in NETWORKS if name.startswith("sumo")])
def test_turns_are_sumos_connections_for_cars(shared_data, look, name):
    path = shared_data / "networks" / name
    edges = sumo_edges(path)
    town = look(path, route=[edge.getID() for edge in edges])  # no road of a route is joined to another
    for edge in edges:
        onward = {other.getID() for other in edge.getAllowedOutgoing("passenger")}
        dead_end = (
            len(onward) == 1
            and edge.getID() in town.exits
            and town.roads[min(onward)].end == edge.getFromNode().getID()
        )
        assert dead_end or set(town.turns.get(edge.getID(), ())) == onward
