"""Left-hand traffic, lanes, and files that hold a map in parts."""

import pytest

import tron_nlp as tron
from tests.importers.street_graph import INPUTS, METRE, Read, write_osm

CROSSING = {1: (-200, 0), 2: (0, 0), 3: (200, 0), 4: (0, -200), 5: (0, 200)}


def yielding_off_the_main_street(problem):
    [junction] = [junction for junction in problem.junctions if junction.node == "2"]
    return {turn.end for turn in junction.turns if turn.start == "101#0" and turn.yields_to}


def test_the_turn_across_oncoming_traffic_yields(tmp_path):
    """OSM wiki, Key:driving_side. Heading east, 102#1 is the turn to the left."""
    path = INPUTS / "left-hand-traffic/map.osm"
    left, right = (tron.import_network(path, start=1, end=3, driving_side=side) for side in (None, "right"))
    assert yielding_off_the_main_street(left.problem) == {"-102#0"}
    assert yielding_off_the_main_street(right.problem) == {"102#1"}
    assert "Traffic keeps left, by the map's tags." in left.notes
    for imported, has_key in (left, True), (right, False):
        tron.save_case(imported.problem, case := tmp_path / f"{has_key}.toml")
        assert tron.load_case(case) == imported.problem
        assert ("driving_side" in case.read_text()) == has_key


@pytest.mark.parametrize(
    ("tags", "relation", "side"),
    [
        ("", "", "right"),
        ("maxspeed:type=GB:nsl_single", "", "left"),
        ("source:maxspeed=DE:urban", "", "right"),
        ("", "type=boundary,admin_level=2,driving_side=left", "left"),
        ("", "type=boundary,ISO3166-2=AU-VIC", "left"),
    ],
)
def test_the_side_of_the_country(tmp_path, tags, relation, side):
    ways = {101: ([1, 2, 3], f"name=A,{tags}"), 102: ([4, 2, 5], "name=B")}
    town = Read(write_osm(tmp_path / "a.osm", CROSSING, ways, [([], relation)]))
    assert town.streets.driving_side == side
    assert ("Assumed that traffic keeps right" in town.notes) == (not tags and not relation)


def test_a_clockwise_roundabout_shows_left_hand_traffic(tmp_path):
    ways = {1: ([1, 5, 3, 4, 1], "junction=roundabout"), 2: ([6, 1], "name=A")}
    assert Read(write_osm(tmp_path / "a.osm", CROSSING | {6: (-400, 0)}, ways)).streets.driving_side == "left"


@pytest.mark.parametrize(
    ("tags", "lanes", "note"),
    [
        ("lanes=1", (0.45, 0.45), "one lane that both ways share"),
        ("lanes=1,lanes:both_ways=1", (0.45, 0.45), "one lane that both ways share"),
        ("lanes=4,busway:left=lane,driving_side=left", (1, 2), "for some vehicles only"),
        ("lanes=4,hov:lanes:forward=designated|yes", (1, 2), "for some vehicles only"),
        ("lanes=4,lanes:bus:conditional=2 @ (Mo-Fr 07:00-09:00)", (2, 2), "change with the hour"),
        ("lanes=4,lanes:bus:conditional=2 @ (24/7)", (1, 1), "for some vehicles only"),
    ],
)
def test_lanes_are_as_the_wiki_has_them_or_counted(tmp_path, tags, lanes, note):
    town = Read(write_osm(tmp_path / "a.osm", CROSSING, {1: ([1, 2], tags)}))
    assert (town.between(1, 2).lanes, town.between(2, 1).lanes) == lanes
    assert note in town.notes


@pytest.mark.parametrize(
    "parts", [([1, 2, 3], [2, 3, 4, 5]), ([3, 4, 5], [1, 2, 3]), ([4, 5], [1, 2, 3]), ([1, 2, 5], [2, 3, 4])]
)
def test_a_way_that_the_rims_of_two_extracts_cut_is_whole(tmp_path, parts):
    files = [
        write_osm(tmp_path / f"{number}.osm", {n: (100 * n, 0) for n in part}, {7: (part, "oneway=yes")}).read_text()
        for number, part in enumerate(parts)
    ]
    (tmp_path / "both.osm").write_text("".join(files))
    [link] = Read(tmp_path / "both.osm").streets.links
    assert (link.start, link.end, round(link.length)) == ("1", "5", 400)


def test_a_pbf_file_with_its_locations_on_the_ways(tmp_path):
    """As `osmium add-locations-to-ways` writes it, without the nodes that have no tags."""
    import osmium

    source = write_osm(tmp_path / "a.osm", CROSSING, {101: ([1, 2, 3], "name=A"), 102: ([4, 2, 5], "name=B")})
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "a.pbf"), "pbf,locations_on_ways=true")) as writer:
        for way in osmium.FileProcessor(source).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
            writer.add_way(way)
    assert Read(tmp_path / "a.pbf").streets.links == Read(source).streets.links


@pytest.mark.parametrize("lengths", [(0, 0), (1, 1), (0.0027, 0.0063), (21, 49)])
def test_lengths_that_fit_no_unit_are_measured(tmp_path, lengths):
    nodes = "".join(f"{node},{10 + metres * METRE},1\n" for node, metres in enumerate((0, 300, 1000)))
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n" + nodes)
    links = "".join(f"{link},{link},{link + 1},true,{length}\n" for link, length in enumerate(lengths))
    (tmp_path / "link.csv").write_text("link_id,from_node_id,to_node_id,directed,length\n" + links)
    assert [round(link.length) for link in Read(tmp_path).streets.links] == [300, 700]
