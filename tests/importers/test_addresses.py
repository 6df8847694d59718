"""Places as a caller names them (OSM wiki, Addresses, Names, Key:ref and Key:entrance)."""

import pytest

from tests.importers.street_graph import INPUTS, METRE, Read, at, write_osm
from tron_nlp.files.errors import InputError

START = "Main Street & Ash Lane"


@pytest.mark.parametrize(
    ("address", "street", "longitude"),
    [
        ("10 Main Street", "Main Street", -29.9921146 + 4 / 9 * 0.0033067),  # the fifth of 2 to 20
        ("Main St, 10", "Main Street", -29.9921146 + 4 / 9 * 0.0033067),
        ("Flat 2, No. 31 Main Street, Oldtown", "Main Street", -29.9910972),
        ("31 Main Street", "Main Street", -29.9910972),
        ("Main Street 33", "Main Street", -29.9910972),
        ("31-35 Main Street", "Main Street", -29.9910972),
        ("5 North Road", "North Road", -29.9904613),
        ("青葉路10號", "青葉路", -29.992369),
        ("台北市青葉路１０号", "青葉路", -29.992369),
    ],
)
def test_an_address_ends_the_route_at_its_house(address, street, longitude):
    town = Read(INPUTS / "address-forms/map.osm", start=START, end=address)
    assert (town.route[-1].name, town.route[-1].shape[-1][0]) == (street, pytest.approx(longitude, abs=1e-6))


@pytest.mark.parametrize("address", ["11 Main Street", "Main Street, 32", "22 Main Street"])
def test_a_number_that_the_map_lacks_is_refused(address):
    with pytest.raises(InputError, match=r"lacks that house number; did you mean '\d+.* Main Street'"):
        Read(INPUTS / "address-forms/map.osm", start=START, end=address)


@pytest.mark.parametrize("name", ["tunnel", "viaduct"])
@pytest.mark.parametrize("end", ["Hill Clinic", (-29.9942768, 45.0021584)])
def test_a_building_is_reached_from_a_street_at_the_surface(name, end):
    assert Read(INPUTS / f"route-ends-in-tunnel/{name}.osm", start=START, end=end).route[-1].name == "North Road"


def test_a_point_in_a_tunnel_stays_there():
    town = Read(INPUTS / "route-ends-in-tunnel/tunnel.osm", start=START, end=(-29.9942768, 45.0019785))
    assert town.route[-1].name == "Deep Tunnel"


def block(tmp_path, door="", inside="", suffix=".osm"):
    """A hall 20 m from Front Street, whose far corner is 30 m from Back Street."""
    nodes = {1: (0, 0), 2: (400, 0), 3: (400, 200), 4: (0, 200), 5: (-100, 0), 15: (230, 160, inside)}
    nodes |= {11: (150, 20), 12: (250, 20), 13: (250, 170, door), 14: (150, 170)}
    nodes |= {21: (100, 210, "addr:housenumber=7a,addr:street=Back Street"), 22: (300, 210, "addr:housenumber=7e")}
    nodes |= {23: (100, -10, "addr:housenumber=9"), 24: (410, 100, "addr:housename=Rose Cottage")}
    ways = {
        1: ([5, 1, 2], "name=Front Street,ref=A 40;E5,old_name=Back Street"),
        2: ([3, 4], "name=Back Street,name:cy=Stryd Gefn,alt_name=The Backs"),
        3: ([2, 3], "name=East Street"),
        4: ([1, 4], "name=West Street"),
        5: ([11, 12, 13, 14, 11], "building=yes,name=Hall,addr:street=Front Street,addr:housenumber=1"),
        6: ([21, 22], "building=no,addr:interpolation=alphabetic"),
    }
    road = [([("", "way", 3)], "type=route,route=road,ref=B12")]
    path = write_osm(tmp_path / "a.osm", dict(sorted(nodes.items())), ways, road)
    if suffix != ".osm":
        import osmium

        with osmium.SimpleWriter(str(path.with_suffix(suffix))) as writer:
            osmium.apply(str(path), writer)
    return path.with_suffix(suffix)


@pytest.mark.parametrize("suffix", [".osm", ".pbf"])
@pytest.mark.parametrize(
    ("door", "inside", "street"),
    [
        ("", "", "Front Street"),
        ("entrance=main", "", "Back Street"),
        ("entrance=emergency", "", "Front Street"),
        ("", "emergency=emergency_ward_entrance", "Back Street"),
    ],
)
def test_a_building_is_reached_by_its_door(tmp_path, door, inside, street, suffix):
    path = block(tmp_path, door, inside, suffix)
    assert {Read(path, start="5", end=end).route[-1].name for end in ("Hall", "1 Front St")} == {street}


@pytest.mark.parametrize("suffix", [".osm", ".pbf"])
def test_a_street_by_any_of_its_names_and_numbers(tmp_path, suffix):
    path = block(tmp_path, suffix=suffix)
    ends = {"A40 & B12": (400, 0), "E 5 and East St": (400, 0), "Stryd Gefn & West Street": (0, 200)}
    ends |= {"Back Street": (200, 200), "7c The Backs": (200, 200), "9 Front Street": (100, 0)}
    for end, place in (ends | {"Rose Cottage": (400, 100)}).items():
        assert Read(path, start="5", end=end).route[-1].shape[-1] == pytest.approx(at(*place), abs=METRE), end


def test_the_same_places_in_a_file_that_is_read_in_part(tmp_path, monkeypatch):
    monkeypatch.setattr("tron_nlp.importers.reading.large_map.WHOLE_WAYS", 1)
    monkeypatch.setattr("tron_nlp.importers.reading.large_map.CORRIDOR_WAYS", 1)
    path = block(tmp_path, "entrance=main", suffix=".pbf")
    for end, place in {"Stryd Gefn & West Street": (0, 200), "7c Back Street": (200, 200), "Hall": (250, 200)}.items():
        route = Read(path, start="A40 & East Street", end=end, radius=100).route
        assert route[-1].shape[-1] == pytest.approx(at(*place), abs=METRE), end
