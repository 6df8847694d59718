"""An ambulance is no private car (OSM wiki, Key:emergency, Key:maxheight and Relation:restriction)."""

import pytest

import tron_nlp as tron
from tests.importers.street_graph import INPUTS, Read, write_osm

ENDS = {"start": "Main Street & Ash Lane", "end": "Main Street & Dale Lane"}
FROM_1_VIA_2 = [("from", "way", 1), ("via", "node", 2)]


@pytest.mark.parametrize("name", ["bus-gate", "contraflow", "except"])
@pytest.mark.parametrize("model", ["street", "paper"])
def test_it_takes_the_main_street_from_which_other_traffic_keeps_out(look, name, model):
    town = look(INPUTS / "emergency-access" / f"{name}.osm", **ENDS, model=model, horizon=60)
    route = [town.roads[road] for road in town.problem.goal.route]
    assert {road.name for road in route} == {"Main Street"}
    assert sum(road.length for road in route) == pytest.approx(900, abs=1)
    assert "102#0" not in town.turns[route[0].id]
    if name != "except":
        assert (town.roads["102#0"].initial_density, town.roads["102#0"].controlled) == (0, False)


def test_the_model_drives_it_through_a_bus_gate_at_the_limit():
    problem = tron.import_network(INPUTS / "emergency-access/bus-gate.osm", **ENDS, aim="arrival", load=0.01).problem
    assert tron.simulate(problem, 0).trip.drive == pytest.approx(900 / (50 / 3.6), abs=2)


def short_cut(tmp_path, way="", node="", relations=()):
    """The streets of the route from 1 to 4: straight on by way 2, or round a block."""
    nodes = {1: (0, 0), 2: (100, 0), 3: (300, 0), 4: (400, 0), 5: (100, 200), 6: (300, 200), 7: (200, 0, node)}
    ways = {1: ([1, 2], ""), 2: ([2, 7, 3], f"name=Short,{way}"), 3: ([3, 4], ""), 4: ([2, 5, 6, 3], "name=Long")}
    ways = {name: (refs, tags or "name=End") for name, (refs, tags) in ways.items()}
    return Read(write_osm(tmp_path / "a.osm", nodes, ways, relations), start="1", end="4")


@pytest.mark.parametrize(
    ("way", "node", "for_ambulance", "for_cars"),
    [
        ("highway=pedestrian,emergency=designated", "", True, False),
        ("highway=service,service=emergency_access", "", True, False),
        ("access=emergency", "", True, False),
        ("motor_vehicle:forward=no,emergency=yes", "", True, False),
        ("highway=steps,emergency=yes", "", False, False),
        ("access=no,bus=yes", "", False, False),
        ("", "barrier=bollard,emergency=yes", True, False),
        ("", "barrier=bollard", False, False),
        ("access=no,emergency=yes", "barrier=bollard,bollard=removable", True, False),
        ("access=no,emergency=yes", "barrier=block", False, False),
        ("emergency=no", "", False, True),
        ("maxheight=2.2", "", False, True),
        ("maxheight=7'6&quot;,emergency=yes", "", False, True),
        ("maxheight=12 ft", "", True, True),
        ("maxwidth=2", "", False, True),
        ("maxweight=2500 kg", "", False, True),
        ("maxweight=2.8,maxweight:emergency=none", "", True, True),
        ("", "barrier=height_restrictor,maxheight=2.1", False, True),
    ],
)
def test_its_own_access_and_size(tmp_path, way, node, for_ambulance, for_cars):
    town = short_cut(tmp_path, way, node)
    assert town.route_names == ["End", "Short" if for_ambulance else "Long"]
    first = next((link for link in town.turns["1#0"] if link.startswith("2#")), None)
    assert bool(first and town.turns[first]) == for_cars


@pytest.mark.parametrize(
    ("to", "tags", "for_ambulance", "for_cars"),
    [
        ([("to", "way", 4)], "restriction=only_left_turn,except=emergency", True, False),
        ([("to", "way", 2)], "restriction=no_straight_on,except=psv", False, False),
        ([("to", "way", 2)], "restriction:emergency=no_straight_on", False, True),
    ],
)
def test_its_own_turns(tmp_path, to, tags, for_ambulance, for_cars):
    town = short_cut(tmp_path, relations=[(FROM_1_VIA_2 + to, f"type=restriction,{tags}")])
    assert (("Short" in town.route_names), "2#0" in town.turns["1#0"]) == (for_ambulance, for_cars)


def test_an_exception_to_a_restriction_along_a_way(tmp_path):
    members = [("from", "way", 1), ("via", "way", 2), ("to", "way", 3)]
    for exception, street in ("emergency", "Short"), ("bus", "Long"):
        tags = f"type=restriction,restriction=no_straight_on,except={exception}"
        assert short_cut(tmp_path, relations=[(members, tags)]).route_names == ["End", street]
