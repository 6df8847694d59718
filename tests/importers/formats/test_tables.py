"""GMNS, TNTP and MATSim as the field's tools write them."""

import re
from contextlib import nullcontext

import pytest

from tests.importers.street_graph import INPUTS, Read
from tron_nlp.files.errors import InputError
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.roads.measurements import read_densities

ENDS = "from_node_id,to_node_id"


@pytest.fixture
def gmns(tmp_path):
    def read(link, **tables):
        tables = {"link": link, "config": "long_length,speed\nm,km/h"} | tables
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return Read(tmp_path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{ENDS},Length (mi),free_speed_mph\n1,2,0.5,25",
        f"{ENDS},length_in_miles,speed [mph]\n1,2,0.5,25",
        f"{ENDS},length,free_speed\n1,2,2640 ft,25mph",
        f"{ENDS},length,VDF_fftt1\n1,2,804.672,1.2",
    ],
)
def test_units_in_titles_and_cells(gmns, text):
    link = gmns(text).between(1, 2)
    assert (link.length, link.speed) == pytest.approx((804.672, 11.176))


def test_modes_as_letters(gmns):
    text = f"{ENDS},length,allowed_uses\n1,2,9,wbc\n2,3,9,tw\n3,4,9,bus\n4,5,9,aw"
    assert list(gmns(text).links) == ["1-2"]
    assert list(gmns(text, use_definition="use,mode_id\nauto,a").links) == ["1-2", "4-5"]
    with pytest.raises(InputError, match=r"allowed uses are .*lorry"):
        gmns(f"{ENDS},length,allowed_uses\n1,2,9,lorry")


def test_aequilibraes_own_columns(gmns):
    town = gmns("link_id,a_node,b_node,direction,distance,speed_ab,speed_ba\n1,1,2,0,90,36,72\n2,2,3,-1,90,,18")
    assert {(k.start, k.end): k.speed for k in town.links.values()} == {("1", "2"): 10, ("2", "1"): 20, ("3", "2"): 5}


@pytest.mark.parametrize(
    ("title", "wide", "expected"),
    [("capacity", 1000, 2000), ("capacity", 2000, 2000), ("lane_capacity", 2000, 4000), ("link_capacity", 1000, 1000)],
)
def test_capacity_for_a_lane_or_a_link(gmns, title, wide, expected):
    town = gmns(f"{ENDS},length,lanes,{title}\n1,2,90,1,1000\n2,3,90,2,{wide}")
    assert 3600 * town.between(2, 3).capacity == pytest.approx(expected)


def test_controls_classes_and_turning_lanes(gmns):
    town = gmns(
        f"link_id,{ENDS},length,facility_type\na,1,2,90,arterial\nb,3,2,90,local\nc,2,4,90,arterial",
        node="node_id,ctrl_type\n2,stop\n4,signal",
        movement="node_id,ib_link_id,ob_link_id,start_ib_lane,end_ib_lane\n2,a,c,-1,1",
    )
    assert [link.control for link in town.links.values()] == ["", "yield", "signal"]
    assert town.streets.turn_lanes == {("a", "c"): 2}


@pytest.mark.parametrize(
    ("rows", "metres", "kmh"),
    [
        ([(400, 30, 0), (300, 20, 0), (30, 2, 0)], None, None),  # metres or feet, in seconds
        ([(400, 0.5, 48), (900, 1, 54), (60, 0.1, 36)], 400, 48),
        ([(1000, 0.75, 80), (900, 0.9, 60), (100, 0.1, 60)], 1000, 80),  # in feet, times and speeds disagree
        ([(1, 2.4, 25), (0.7, 1.2, 35), (1.5, 2, 45)], 1609.344, 40.2336),
        ([(2, 0.02, 0), (5, 0.05, 0), (1, 0.02, 0)], 2000, 100),  # 100 mph would be too fast
        ([(0.5, 0.6, 0), (0.3, 0.4, 0), (0.4, 0.6, 0)], None, None),  # kilometres or miles
    ],
)
def test_tntp_units_from_plausible_speeds(tmp_path, rows, metres, kmh):
    lines = (f"{n} {n + 1} 900 {length} {time} 0.15 4 {speed} 0 1 ;" for n, (length, time, speed) in enumerate(rows, 1))
    (path := tmp_path / "town_net.tntp").write_text("\n".join(["<END OF METADATA>", *lines]))
    if metres is None:
        with pytest.raises(InputError, match="both plausible"):
            Read(path)
    else:
        link = Read(path).between(1, 2)
        assert (link.length, 3.6 * link.speed) == pytest.approx((metres, kmh))


def test_a_tntp_column_that_is_empty_throughout(tmp_path):
    source = INPUTS / "tntp-empty-cell/town_net.tntp"
    (tmp_path / source.name).write_text(source.read_text().replace("\t0.15\t", "\t\t"))
    assert Read(tmp_path).links == Read(source).links


def test_matsim_periods_modes_and_forbidden_turns(tmp_path):
    text = (INPUTS / "matsim/network.xml").read_text().replace("01:00:00", "12:00:00").replace(' modes="car,bike"', "")
    ban = '<attributes><attribute name="disallowedNextLinks">{"car":[["17"],["3","19"]]}</attribute></attributes>'
    (tmp_path / "network.xml").write_text(re.sub(r'(<link id="1" .*)/>', rf"\1>{ban}</link>", text))
    town = Read(tmp_path / "network.xml")
    assert (len(town.links), 3600 * town.links["1"].capacity) == (20, pytest.approx(75))
    assert [town.turns[name] for name in ("1", "3~2", "3")] == [["3~2"], ["5"], ["5", "19"]]


def test_a_row_of_units_in_a_link_table(gmns):
    text = f"{ENDS},length,free_speed,lanes,capacity,grade\n-,-,mi,mph,lanes,veh/h/lane,%\n1,2,0.5,25,2,900,1"
    link = gmns(text).between(1, 2)
    assert (link.length, link.speed, link.capacity) == pytest.approx((804.672, 11.176, 0.5))
    for old, new in ("veh/h/lane", "veh/day"), ("length", "length_km"):
        with pytest.raises(InputError, match="the unit under the header"):
            gmns(text.replace(old, new))


@pytest.mark.parametrize(
    ("title", "unit", "read_as"),
    [
        ("density", "veh/mi", "vehicles_per_mile"),
        ("density", "-", "density"),
        ("vehicles_per_km", "km", "vehicles_per_km"),
        ("vehicles_per_km", "veh/mi", None),
    ],
)
def test_a_row_of_units_over_measurements(tmp_path, title, unit, read_as):
    (path := tmp_path / "measured.csv").write_text(f"road,{title}\n,{unit}\na,0.5")
    with nullcontext() if read_as else pytest.raises(InputError, match="the unit under the header"):
        assert read_densities(path, {"a": "a"}, Notes()) == [(3, "a", 0.5, read_as)]


def tntp(folder, rows, titles="capacity length free_flow_time b power speed", metadata="", name="town_net", **units):
    """A row of links from node 1 on."""
    lines = [f"~ init_node term_node {titles} ;", *(f"{i} {i + 1} {row} ;" for i, row in enumerate(rows, 1))]
    (folder / f"{name}.tntp").write_text(f"{metadata}<END OF METADATA>\n" + "\n".join(lines).replace(" ", "\t"))
    return Read(folder, **units)


@pytest.mark.parametrize(
    ("speeds", "time", "column", "metres"),
    [
        pytest.param((40, 50, 30, 60, 50, 50, 90, 120), lambda x, v: v / x, True, 1000, id="inverted times"),
        pytest.param((40, 50, 30, 60, 50, 50, 90, 120), lambda x, v: 0.75, True, 1000, id="one time"),
        pytest.param((40, 50, 30, 60, 50, 50, 90, 110), lambda x, v: x / v, True, 1000, id="hours"),
        pytest.param((35, 45, 25, 40, 35, 70, 35, 30), lambda x, v: 60 * x / v, False, 1609.344, id="times from mph"),
    ],
)
def test_the_limits_tell_kilometres_from_miles(tmp_path, speeds, time, column, metres):
    roads = [(0.3 + 0.1 * i, speed) for i, speed in enumerate(speeds * 3 + speeds[:6] * 2)]
    town = tntp(tmp_path, [f"900 {x} {time(x, v):.5g} 0.15 4 {v * column}" for x, v in roads])
    link = town.between(1, 2)
    assert (link.length, link.speed) == pytest.approx((0.3 * metres, speeds[0] * metres / 3600), rel=1e-3)


def test_a_readme_chooses_between_plausible_units(tmp_path):
    rows = ["9000 0.3 0.7 0.15 4 0.00714", "9000 0.5 1.3 0.15 4 0.00641"]
    (tmp_path / "README.md").write_text("## Units\nTime:\nDistance: \nSpeed: \n")
    with pytest.raises(InputError, match="km and mi are both plausible"):
        tntp(tmp_path, rows)
    (tmp_path / "README.md").write_text("## Units\nTime: Minutes\nDistance: miles\n")
    town = tntp(tmp_path, rows)
    assert town.between(1, 2).speed == pytest.approx(0.3 * 1609.344 / 42)
    assert "may be a day's" in town.notes


def test_tntp_capacity_for_a_lane(tmp_path):
    titles = "capacity length free_flow_time b power speed critical_speed lanes"
    header = "<ORIGINAL HEADER>~\tfrom\tto\tcapacity (per lane)\tlength (km)\tfftt (min)\n"
    link = tntp(tmp_path, ["900 0.5 0.5 0.3 4 60 45 3"], titles, header, "town_network_2020").between(1, 2)
    assert (link.lanes, link.capacity) == (3, 2700 / 3600)


def test_a_capacity_folded_into_the_delay_function(tmp_path):
    rows = [f"1 0.5 0.5 {0.15 / 1800**4} 4 0", f"1 0.7 0.7 {0.15 / 900**5} 5 0", "1 0.6 0.6 0 0 0"]
    links = tntp(tmp_path, rows, length="km").streets.links
    assert [3600 * link.capacity for link in links] == pytest.approx([1800, 900, 900])


def test_a_capacity_that_stands_for_infinity_outside_a_zone(tmp_path):
    links = tntp(tmp_path, ["99999 0.5 0.6 0.15 4 0", "1200 0.7 0.7 0.15 4 0"], length="km").streets.links
    assert [3600 * link.capacity for link in links] == pytest.approx([1200, 1200])
