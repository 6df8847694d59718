"""Small maps that each stand for a kind of input. Each test names the source of its right values."""

import pytest

from tests.importers.street_graph import INPUTS, Read
from tron_nlp.files.errors import InputError


def osm(name, **options):
    return Read(INPUTS / name / "map.osm", **options)


def kmh(links):
    return {round(3.6 * link.speed, 1) for link in links}


@pytest.mark.parametrize(
    "name",
    [
        "aequilibrae-two-way/net",
        "geojson/map.geojson",
        "gmns-shapefile-titles/net",
        "osmnx-all-oneway/map.graphml",
        "osmnx-gpkg/map.gpkg",
        "overpass-json/geom.json",
        "overpass-json/skel.json",
        "overpass-no-nodes/geom.osm",
        "pbf/map.osm.pbf",
    ],
)
def test_one_town_in_many_formats(name):
    """By RFC 7946, Overpass QL, the OSM wiki's PBF Format, and OSMnx's pages on `all_oneway` and GeoPackages.

    A shapefile cuts GMNS's titles to ten letters.
    """
    if name.endswith("gpkg"):
        pytest.importorskip("pyogrio")
    town = Read(INPUTS / name)
    assert (town.headings("High Street"), kmh(town.named("High Street"))) == ({"east", "west"}, {50})
    assert (town.headings("Mill Lane"), kmh(town.named("Mill Lane"))) == ({"east"}, {30})
    assert sum(link.length for link in town.named("Mill Lane")) == pytest.approx(361, abs=0.6)
    assert sum(link.length for link in town.named("West Road")) == pytest.approx(1600, abs=1)
    assert town.drives("West Road", "High Street", "East Road")
    assert not town.named("Church Path")


@pytest.mark.parametrize("name", ["matsim/network.xml", "tntp-empty-cell/town_net.tntp", "tntp-one-time/town_net.tntp"])
def test_the_town_without_names(name):
    """MATSim's network_v2.dtd gives a whole link's capacity. Tabs part TNTP's fields; one time for all is a filler."""
    town = Read(INPUTS / name)
    high, mill = [town.between(11, 31), town.between(31, 11)], town.between(12, 32)
    assert (kmh(high), kmh([mill]), mill.length, len(town.links)) == ({50}, {30}, pytest.approx(360.6), 19)
    assert [3600 * link.capacity for link in (*high, mill)] == pytest.approx([1800, 1800, 900])
    assert ("times are the same" in town.notes) == ("one-time" in name)


@pytest.mark.parametrize(
    ("name", "shut", "passable"),
    [
        ("access-forms/map.osm", "Market Row,Depot Lane,Rank Street,Farm Lane,Yard Lane", "Abbey Street,Ferry Street"),
        ("gate-no-cars/map.osm", "Park Street,Green Lane,Post Lane", "Toll Street"),
        ("gate-private/map.osm", "Manor Drive", "Lodge Lane,Common Lane"),
        ("osmnx-street-then-path/map.graphml", "Fire Lane,Orchard Close", "High Street"),
    ],
)
def test_who_may_pass(name, shut, passable):
    """OSM wiki, Key:access and Key:barrier. A list on an edge of OSMnx holds the values of ways in a row."""
    town = Read(INPUTS / name)
    assert [street for street in f"{shut},{passable}".split(",") if town.crosses(street)] == passable.split(",")


def test_access_in_one_direction():
    assert osm("access-forms").headings("Ferry Street") == {"west"}


def test_two_rows_of_one_link_keep_their_own_capacities():
    """AequilibraE's export to GMNS writes the way back as a second row, with the same id and dir_flag=-1."""
    town = Read(INPUTS / "aequilibrae-two-way/net")
    assert [3600 * town.between(*ends).capacity for ends in ((11, 31), (31, 11))] == pytest.approx([900, 1800])


def test_a_unit_in_a_cell():
    """GMNS asks for a bare number, but `25 mph` leaves no doubt."""
    town = Read(INPUTS / "gmns-speed-with-unit/net")
    assert (kmh(town.named("High Street")), kmh(town.named("Mill Lane"))) == ({40.2}, {30})
    assert town.between(11, 31).length == 300


def test_a_service_road_leads_to_a_door():
    """OSM wiki, Tag:highway=service: it is a road for cars, and the usual way to a building."""
    leaving = osm("hospital-service-road", start="3.207602,55.402338", end=10)
    arriving = osm("hospital-service-road", start=10, end=61)
    assert (leaving.route[0].start, leaving.route[0].name) == ("61", "Hospital Drive")
    assert (arriving.route[-1].end, arriving.route[-1].name) == ("61", "Hospital Drive")
    assert not osm("hospital-service-road", start=10, end=34).named("Hospital Drive")


def test_forms_of_lanes():
    """OSM wiki, Key:lanes, Lanes and Key:busway: `lanes` counts reserved lanes too, and a list has a value for each."""
    town = osm("lanes-forms")
    lanes = {"Tram": 2, "Rank": 1, "Depot": 1, "Arrow": 3, "Plain": 1, "Coach": 2, "Broad": 2}
    assert {name: {link.lanes for link in town.named(f"{name} Street")} for name in lanes} == {
        name: {count} for name, count in lanes.items()
    }


def test_latitude_first():
    """It is the order of ISO 6709 and of most web maps."""
    town = osm("lat-lon-order", start="55.4018,3.2", end="55.4018,3.20475")
    assert town.route_names == ["High Street"]
    assert "look swapped, so they were read as 3.2,55.4018" in town.notes


def test_implicit_speed_limits():
    """OSM wiki, Key:maxspeed, Key:maxspeed:type and Key:zone:maxspeed."""
    town = osm("maxspeed-forms")
    limits = {"School Street": 30, "Chapel Street": 30, "Moor Road": 96.6, "Heath Road": 100, "Vine Road": 80}
    for name, limit in (limits | {"Garden Street": 30}).items():
        assert kmh(town.named(name)) == {limit}


def test_forms_of_one_way():
    """OSM wiki, Key:oneway and Key:lanes: a reversible street is never driven both ways, and a bridge shares a lane."""
    town = osm("oneway-forms")
    names = "Signal Street", "Tide Street", "Narrow Bridge", "Back Lane", "Cart Lane"
    assert list(map(town.headings, names)) == [{"east"}, set(), {"east", "west"}, {"west"}, {"east"}]
    bridge, plain = (sum(link.capacity for link in town.named(name)) for name in ("Narrow Bridge", "Plain Street"))
    assert bridge <= plain / 2


def test_a_circular_junction_runs_one_way():
    """OSM wiki, Tag:junction=circular. OSMnx infers that for a roundabout alone."""
    ring = Read(INPUTS / "osmnx-circular/map.graphml").named("Crown Circus")
    assert {(link.start, link.end) for link in ring} == {("1", "4"), ("4", "7"), ("7", "10"), ("10", "1")}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("overpass-no-nodes/ways.osm", "coordinates, are not in the file.*out geom"),
        ("sumo-plain/town.edg.xml", "netconvert"),
    ],
)
def test_a_refusal_names_the_way_out(name, cause):
    """Overpass QL: a plain `out;` gives no nodes. SUMO, PlainXML: netconvert builds the network."""
    with pytest.raises(InputError, match=cause):
        Read(INPUTS / name)


def test_the_nearest_road_counts_and_not_the_nearest_junction():
    town = osm("snap-wrong-street", start="3.206335,55.400018", end=5)
    assert town.route[0].name == "Long Lane"
    assert "('Long Lane'), 2 m away" in town.notes


def test_restrictions_for_some_times_are_ignored():
    """OSM wiki, Relation:restriction: the first holds only at a red light, and the second for two hours a day."""
    town = osm("turn-on-red")
    turns = ("South", "East"), ("North", "East"), ("West", "North")
    assert [town.drives(f"{first} Street", f"{second} Street") for first, second in turns] == [True, True, False]


def test_a_restriction_via_a_way():
    """OSM wiki, Relation:restriction: the via may be a way."""
    town = osm("via-way")
    assert not town.drives("Eastbound Avenue", "The Gap", "Westbound Avenue")
    assert town.drives("Eastbound Avenue", "The Gap", "North Street")
    assert town.drives("South Street", "The Gap", "Westbound Avenue")
