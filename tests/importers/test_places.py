import random
from itertools import pairwise

import numpy as np
import pytest

from tests.importers.street_graph import METRE, Read, at, write_osm
from tron_nlp.files.errors import InputError
from tron_nlp.importers import import_network
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.places.route import find_route

NODES = {1: (0, 0), 2: (400, 0), 3: (800, 0), 4: (0, 300), 5: (400, 300), 6: (800, 300), 7: (600, 0), 8: (600, -150)}
NODES |= {9: (200, 320, "addr:housenumber=12a,addr:street=Königstraße"), 10: (3000, 0), 11: (3000, 200)}
NODES |= {12: (590, -160), 13: (610, -160), 14: (610, -180), 15: (0, 280, "highway=bus_stop,name=St Mary's Hospital")}
NODES |= {16: (10, 10, "name=Bakery"), 17: (790, 290, "name=Bakery"), 18: (600, -50, "barrier=gate,access=private")}
NODES |= {19: (100, 40), 20: (300, 40)}
WAYS = {
    1: ([1, 2, 7, 3], "name=High Street"),
    2: ([4, 5, 6], "name=Königstraße"),
    3: ([1, 4], "name=West Road"),
    4: ([2, 5], "name=Mill Lane,oneway=yes"),
    5: ([3, 6], "name=Church Road"),
    6: ([10, 11], "name=Church Road"),
    7: ([7, 18, 8], "highway=service,name=Hospital Drive"),
    8: ([12, 13, 14, 12], "building=yes,name=Saint Mary's Hospital"),
    9: ([19, 20], "name=Island Close"),
}


@pytest.fixture
def town(tmp_path):
    return write_osm(tmp_path / "town.osm", NODES, WAYS)


@pytest.mark.parametrize(
    ("place", "point"),
    [
        ("high st & MILL LN", (400, 0)),
        ("corner of Mill Lane and Konigstr.", (400, 300)),
        ("Church Road / High Street", (800, 0)),
        ("Mill Lane", (400, 150)),
        ("Königstraße 12 A", (200, 300)),
        ("12a Konigstrasse, Millbrook", (200, 300)),
        ("St. Marys Hospital", (600, -150)),
        ("{1:.7f} N, {0:.7f} E".format(*at(700, 303)), (700, 300)),
        ("{1:.7f} {0:.7f}".format(*at(700, 303)), (700, 300)),
    ],
)
def test_a_route_ends_at_its_place(town, place, point):
    found = Read(town, start=1, end=place)
    assert found.streets.positions[found.route[-1].end] == pytest.approx(at(*point), abs=METRE)
    assert all(second.id in found.turns[first.id] for first, second in pairwise(found.route))


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("Mil Lane", "unknown place 'Mil Lane'; did you mean 'Mill Lane'"),
        ("hospital", "did you mean .*Mary's Hospital"),
        ("High Street & Mill Lame", "unknown street 'Mill Lame'; did you mean 'Mill Lane'"),
        ("14 Königstraße", "did you mean .*'12a Königstraße'"),
        ("West Road & Mill Lane", "do not meet"),
        ("Bakery", r"2 places are called 'Bakery'.*10\.00009.*near.*; 10\.007"),
        ("Church Road", "2 places are called"),
    ],
)
def test_a_near_miss_gets_suggestions_and_several_places_a_list(town, place, message):
    with pytest.raises(InputError, match=f"the route's end: .*{message}"):
        Read(town, start=1, end=place)


def test_via_places_are_passed_in_order(town):
    assert Read(town, start=1, end=3).route_names == ["High Street"]
    found = Read(town, start=1, via=["West Road", 6], end=3)
    assert found.route_names == ["West Road", "Königstraße", "Church Road"]
    call = Read(town, start=1, via="St Mary's Hospital", end=3)
    assert [link.end for link in call.route] == ["2", "7", "8", "7", "3"]


def test_a_point_snaps_to_the_nearest_road_from_which_the_route_can_be_driven(town):
    found = Read(town, start=at(200, 38), end=3)
    assert found.route_names == ["High Street"]
    assert "38 m away" in found.notes


def test_both_ends_on_one_road(town):
    along, against = (Read(town, start=at(401, a), end=at(401, b)) for a, b in ((100, 200), (200, 100)))
    assert [link.length for link in along.route] == pytest.approx([100], abs=0.1)
    assert sum(link.length for link in against.route) == pytest.approx(100 + 400 + 300 + 400 + 100, abs=0.5)
    assert sum(link.length for link in against.named("Mill Lane")) == pytest.approx(300, abs=0.1)


def test_a_service_road_is_kept_for_the_route_alone_and_changes_no_id(town):
    plain = Read(town)
    assert not plain.named("Hospital Drive")
    for options in {"street": "Hospital Drive"}, {"route": ["1#1", "7#0"]}, {"start": 1, "end": 8}:
        found = Read(town, **options)
        assert plain.links.keys() < found.links.keys()
        assert found.drives("Church Road", "High Street", "Hospital Drive")
        assert "7#0" in import_network(town, **options).problem.goal.route


def gap(point, line, scale):
    """By sampling, which shares nothing with the projection under test."""
    line = (np.array(line) - point) * scale
    pieces = (np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / 0.2)) for a, b in pairwise(line))
    return min(np.hypot(*piece.T).min() for piece in pieces)


DRAWN_MAPS = ["osm/West-Oakland.osm", "osm/arizona_highways.osm", "osm/monaco.osm", "osm/reno_east3.osm"]
DRAWN_MAPS += ["graphml/nyc_graph.graphml", "graphml/piedmont.graphml", "gmns/ASU", "gmns/Freeway_Interchange"]
DRAWN_MAPS += ["sumo/ingolstadt21.net.xml", "sumo/bologna_acosta.net.xml"]


@pytest.mark.slow
def test_points_beside_a_street_snap_to_it_or_to_one_as_near(shared_data):
    generator, hits = random.Random(0), []
    for name in DRAWN_MAPS:
        town = Read(shared_data / "networks" / name)
        streets = town.streets
        for link in generator.choices(streets.links, [link.length for link in streets.links], k=100):
            a, b = np.array(generator.choice(list(pairwise(streets.line(link)))))
            scale = np.array([np.cos(np.radians(a[1])), 1]) / METRE if streets.lonlat else np.ones(2)
            angle = generator.uniform(0, 2 * np.pi)
            offset = generator.uniform(0, 5) * np.array([np.cos(angle), np.sin(angle)])
            point = a + generator.random() * (b - a) + offset / scale
            far = link
            for _ in range(5):  # a node that can be reached from that street
                far = town.links[generator.choice(town.turns[far.id] or [far.id])]
            try:
                route = find_route(streets, RouteRequest(places=(tuple(point), far.end)), Notes())
            except InputError:
                hits.append(False)
                continue
            first = next(each for each in route.streets.links if each.id == route.ids[0])
            hits.append(gap(point, route.streets.line(first), scale) <= gap(point, streets.line(link), scale) + 0.6)
    print(f"{sum(hits)} of {len(hits)}")
    assert sum(hits) >= 0.99 * len(hits)
