import pytest

from tron_nlp.importers.formats.osm.lanes import lanes as car_lanes
from tron_nlp.importers.formats.osm.speeds import speed
from tron_nlp.importers.graph.streets import Notes

CHURCH_LANE = '<tag k="oneway" v="yes"/>'


def test_ways_are_cut_at_junctions(look, town):
    found = look(town)
    road = found.roads["-101#1"]
    assert (road.start, road.end, road.name, road.length) == ("22", "21", "High Street", pytest.approx(160, abs=0.2))
    assert road.max_density == pytest.approx(1 / 7.5, rel=1e-4)  # lanes=2 is one each way
    assert not any("109" in name for name in found.roads)
    assert found.entries == {"101#0", "-101#4", "102#0", "-103#3", "105#0", "-107#1"}
    assert "-101#1" not in found.turns["101#1"]
    assert (found.problem.map.coordinates, "OpenStreetMap" in found.problem.map.credit) == ("lonlat", True)


@pytest.mark.parametrize(
    ("tags", "ends"),
    [
        (CHURCH_LANE, {("13", "23")}),
        ('<tag k="oneway" v="-1"/>', {("23", "13")}),
        ('<tag k="junction" v="roundabout"/>', {("13", "23")}),
        ('<tag k="oneway" v="no"/>', {("13", "23"), ("23", "13")}),
        ('<tag k="access" v="private"/>', set()),
        ('<tag k="motor_vehicle:backward" v="no"/>', {("13", "23")}),
        ('<tag k="oneway" v="no"/><tag k="oneway:motor_vehicle" v="-1"/>', {("23", "13")}),
        ('<tag k="access" v="no"/><tag k="motorcar" v="yes"/>' + CHURCH_LANE, {("13", "23")}),
    ],
)
def test_directions_and_access(look, town, edit, tags, ends):
    edit(town, CHURCH_LANE, tags)
    assert {(road.start, road.end) for road in look(town).roads.values() if road.name == "Church Lane"} == ends


@pytest.mark.parametrize(
    ("new", "turns"),
    [
        ('v="no_straight_on"/>', {"101#3", "-101#2"}),
        ('v="only_straight_on"/>', {"107#0"}),
        ('v="no_straight_on"/><tag k="except" v="bicycle;motorcar"/>', {"101#3", "-101#2", "107#0"}),
    ],
)
def test_turn_restrictions(look, town, edit, new, turns):
    edit(town, 'v="no_straight_on"/>', new)
    assert set(look(town).turns["106#0"]) == turns


def test_a_ban_on_u_turns_leaves_the_way_ahead_open(look, town, edit):
    for old, new in ('ref="106"', 'ref="101"'), ('ref="107"', 'ref="101"'), ("no_straight_on", "no_u_turn"):
        edit(town, old, new)
    assert set(look(town).turns["101#2"]) == {"101#3", "107#0"}


def test_an_absent_node_cuts_its_way(look, town, edit):
    edit(town, '<node id="91"', '<node id="991"')
    found = look(town)
    assert not any({road.start, road.end} == {"12", "13"} for road in found.roads.values())
    assert "absent from the file, at which ways were cut: 1." in found.notes


def test_no_car_passes_a_bollard(look, town):
    lines = town.read_text().splitlines()
    bollard = '><tag k="barrier" v="bollard"/></node>'
    town.write_text("\n".join(line.replace("/>", bollard) if 'id="91"' in line else line for line in lines))
    found = look(town)
    assert sum(found.roads[name].end == "91" for name in found.exits) == 2


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50),
        ("25 mph", 40.2336),
        ("60 km/h", 60),
        ("70|100", 85),
        ("RO:urban", 50),
        ("DE:zone:20", 20),
        ("GB:zone20", 32.18688),
        ("BE-VLG:rural", 70),
        ("CH:motorway", 120),
        ("signals", 30),
        ("0", 30),
        ("5000", 30),
        ("nan", 30),
    ],
)
def test_speed_limits(text, kmh):
    assert speed({"highway": "residential", "maxspeed": text}, "forward", Notes()) == pytest.approx(kmh / 3.6)


@pytest.mark.parametrize(
    ("tags", "two_way", "lanes"),
    [
        ({"lanes": "4"}, True, (2, 2)),
        ({"lanes": "1"}, True, (0.45, 0.45)),
        ({"lanes": "3", "lanes:forward": "2"}, True, (2, 1)),
        ({"lanes": "5", "lanes:both_ways": "1"}, True, (2, 2)),
        ({"lanes": "4", "lanes:bus:forward": "1"}, True, (1, 2)),
        ({"lanes": "3", "psv:lanes": "||designated"}, False, (2, 2)),
        ({"lanes": "4", "busway:right": "lane"}, True, (1, 2)),
        ({"lanes": "3", "turn:lanes:forward": "left|through"}, True, (2, 1)),
        ({"lanes": "2", "vehicle:lanes": "yes|no|yes", "bicycle:lanes": "no|designated|yes"}, False, (2, 2)),
        ({"lanes": "3", "lanes:bus": "1", "bus:lanes": "||designated", "busway:right": "lane"}, False, (2, 2)),
        ({"lanes": "many"}, False, (0, 0)),
    ],
)
def test_lanes(tags, two_way, lanes):
    assert tuple(car_lanes(tags, side, two_way) for side in ("forward", "backward")) == lanes
