"""The rules of the OSM wiki, on a crossing whose arms are long enough to hold a stop line."""

import pytest

from tests.importers.street_graph import Read, write_osm
from tron_nlp.importers.formats.osm.speeds import speed
from tron_nlp.importers.formats.osm_tags import Use, barrier, in_force, use
from tron_nlp.importers.graph.streets import Notes

NODES = {1: (0, 0), 2: (-200, 0), 3: (200, 0), 4: (0, 200), 5: (0, -200), 6: (-15, 0), 7: (0, -15)}
WAYS = {
    1: ([2, 6, 1], "highway=primary,name=West"),
    2: ([1, 3], "highway=primary,name=East"),
    3: ([1, 4], "name=North"),
    4: ([5, 7, 1], "name=South"),
}


@pytest.fixture
def crossing(tmp_path):
    def read(nodes=(), ways=(), relations=()):
        return Read(write_osm(tmp_path / "map.osm", NODES | dict(nodes), WAYS | dict(ways), relations))

    return read


def tags(text):
    return in_force(dict(pair.split("=") for pair in text.split(",")))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("access=no,vehicle=yes", Use.THROUGH),
        ("motor_vehicle=yes,motorcar=no", Use.CLOSED),
        ("hgv=no,maxweight=3.5", Use.THROUGH),
        ("access=destination", Use.THROUGH),
        ("motor_vehicle=delivery;destination", Use.THROUGH),
        ("access=no,emergency=yes", Use.EMERGENCY),
        ("access=permit", Use.PRIVATE),
        ("maxwidth=1.2", Use.CLOSED),
        ("motor_vehicle:conditional=no @ (Mo-Fr 07:00-09:00)", Use.THROUGH),
        ("motor_vehicle:conditional=no @ 24/7", Use.CLOSED),
        ("area=yes", Use.PATH),
    ],
)
def test_access_by_class_of_vehicle(text, expected):
    assert use(tags(f"highway=residential,{text}")) is expected


@pytest.mark.parametrize(
    ("texts", "passes"),
    [
        ("gate lift_gate cattle_grid toll_booth entrance height_restrictor kerb bollard,motor_vehicle=yes", True),
        ("bollard,bollard=rising chain cycle_barrier planter sump_buster stile kerb,kerb=raised", False),
        ("gate,locked=yes lift_gate,access=customers swing_gate,vehicle=no block,access=destination", False),
    ],
)
def test_barriers(texts, passes):
    for text in texts.split():
        assert (barrier(tags(f"barrier={text}")) is Use.THROUGH) == passes, text


@pytest.mark.parametrize(
    ("nodes", "controls"),
    [
        ({1: (0, 0, "highway=traffic_signals")}, dict.fromkeys(("2-1", "3-1", "4-1", "5-1"), "signal")),
        ({6: (-15, 0, "highway=traffic_signals")}, {"2-1": "signal"}),
        ({6: (-15, 0, "highway=traffic_signals,traffic_signals:direction=backward")}, {}),
        ({6: (-100, 0, "highway=stop")}, {}),
        ({7: (0, -15, "highway=give_way")}, {"5-1": "yield"}),
        ({1: (0, 0, "highway=stop")}, {"4-1": "yield", "5-1": "yield"}),
        ({1: (0, 0, "highway=mini_roundabout")}, dict.fromkeys(("2-1", "3-1", "4-1", "5-1"), "yield")),
    ],
)
def test_signals_and_signs(crossing, nodes, controls):
    links = crossing(nodes).streets.links
    assert {f"{link.start}-{link.end}": link.control for link in links if link.control} == controls


def test_a_signal_where_a_way_is_split_belongs_to_the_junction(crossing):
    town = crossing({6: (-15, 0, "highway=traffic_signals")}, {1: ([2, 6], "name=West"), 5: ([6, 1], "name=West")})
    assert [link.id for link in town.streets.links if link.control] == ["5#0"]


def test_arrows_give_each_turn_its_lanes(crossing):
    town = crossing(ways={1: ([2, 6, 1], "highway=primary,oneway=yes,turn:lanes=left|none|through;right")})
    assert town.streets.turn_lanes == {("1#0", "3#0"): 1, ("1#0", "2#0"): 2, ("1#0", "-4#0"): 1}
    assert town.links["1#0"].rank > town.links["3#0"].rank > 0


@pytest.mark.parametrize(
    ("text", "banned"),
    [
        ("restriction=no_left_turn,except=psv", True),
        ("restriction:motorcar=no_left_turn", True),
        ("restriction:hgv=no_left_turn", False),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)", False),
        ("restriction:conditional=no_left_turn @ (00:00-24:00)", True),
        ("restriction=no_left_turn,restriction:conditional=none @ (22:00-06:00)", True),
    ],
)
def test_which_restrictions_bind_cars(crossing, text, banned):
    members = ("from", "way", 1), ("via", "node", 1), ("to", "way", 3)
    assert crossing(relations=[(members, f"type=restriction,{text}")]).drives("West", "North") != banned


@pytest.mark.parametrize(("kind", "allowed"), [("no_left_turn", {"Down"}), ("only_left_turn", {"Up"})])
def test_a_restriction_via_several_ways(crossing, kind, allowed):
    nodes = {8: (260, 0), 9: (260, 100), 10: (260, -100)}
    ways = {5: ([8, 3], "name=East"), 6: ([8, 9], "name=Up"), 7: ([8, 10], "name=Down")}
    members = ("from", "way", 1), ("via", "way", 5), ("via", "way", 2), ("to", "way", 6)
    town = crossing(nodes, ways, [(members, f"type=restriction,restriction={kind}")])
    assert {name for name in ("Up", "Down") if town.drives("West", "East", name)} == allowed
    assert all(town.drives("South", "East", name) for name in ("Up", "Down"))
    assert town.drives("West", "North") == kind.startswith("no_")


def test_merged_extracts_give_the_newest_of_each_element(tmp_path):
    whole = write_osm(tmp_path / "whole.osm", NODES, WAYS)
    older = write_osm(tmp_path / "old.osm", NODES | {3: (900, 0)}, WAYS | {2: ([1, 3], "oneway=yes")}).read_text()
    clipped = write_osm(tmp_path / "clipped.osm", NODES, {1: ([6, 1], WAYS[1][1])}).read_text()
    newer, clipped = (text.replace('version="1"', 'version="2"') for text in (whole.read_text(), clipped))
    for parts in (older, newer, clipped), (clipped, newer, older):
        (tmp_path / "merged.osm").write_text("".join(parts))
        assert Read(tmp_path / "merged.osm").links == Read(whole).links


def test_implied_limits_agree_with_osrm_and_netconvert():
    limits = {"PH:urban": 40, "PH:motorway": 100, "PL:expressway": 120, "UZ:urban": 70, "RS:living_street": 30}
    limits |= {"LV:living_street": 20, "BE:school": 30, "BE:zone": 30, "ON:rural": 80, "BE-VLG:rural": 70}
    assert {key: round(3.6 * speed({"maxspeed": key}, "forward", Notes())) for key in limits} == limits
