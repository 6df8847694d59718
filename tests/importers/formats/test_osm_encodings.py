"""One place, written by other programs in each of OpenStreetMap's encodings."""

import json
from collections import Counter

import osmium
import pytest

from compare.large_map import write_grid
from tests.importers.street_graph import Read, write_osm
from tests.importers.test_places import NODES, WAYS
from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.importers import import_network
from tron_nlp.importers.reading import large_map


def as_pbf(source, folder):
    with osmium.SimpleWriter(str(folder / f"{source.stem}.osm.pbf")) as writer:
        for element in osmium.FileProcessor(source):
            writer.add(element)
    return folder / f"{source.stem}.osm.pbf"


def as_overpass(source, folder):
    elements, kinds = [], {"n": "node", "w": "way", "r": "relation"}
    for each in osmium.FileProcessor(source):
        elements.append({"type": kinds[each.type_str()], "id": each.id, "tags": dict(each.tags)})
        if each.is_node():
            elements[-1] |= {"lon": each.lon, "lat": each.lat}
        elif each.is_way():
            elements[-1]["nodes"] = [node.ref for node in each.nodes]
        else:
            elements[-1]["members"] = [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in each.members]
    elements.sort(key=lambda element: element["type"] == "node")
    (folder / f"{source.stem}.json").write_text(json.dumps({"elements": elements}))
    return folder / f"{source.stem}.json"


def as_geojson(source, folder):
    shaped = osmium.FileProcessor(source).with_locations().with_filter(osmium.filter.GeoInterfaceFilter())
    features = [each.__geo_interface__ for each in shaped if each.tags]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "map.geojson"


def as_graph(source, _):
    osmnx = pytest.importorskip("osmnx")
    with pytest.MonkeyPatch.context() as patch:
        used = {key for each in osmium.FileProcessor(source) for key, _ in each.tags} - {"length", "from", "to"}
        patch.setattr(osmnx.settings, "useful_tags_way", sorted(used))
        patch.setattr(osmnx.settings, "useful_tags_node", sorted(used))
        return osmnx.graph_from_xml(source, simplify=False, retain_all=True)


def metres(source):
    """Of road, by all that the model is told about it."""
    totals = Counter()
    for link in Read(source).streets.links:
        totals[link.name, round(link.speed, 3), link.lanes, link.rank, link.roundabout] += link.length
    return totals


@pytest.fixture(
    params=["", *(pytest.param(name, marks=pytest.mark.slow) for name in ("monaco.osm", "arizona_highways.osm"))]
)
def place(request, town):
    return request.getfixturevalue("shared_data") / "networks/osm" / request.param if request.param else town


@pytest.mark.parametrize("convert", [as_pbf, as_overpass])
def test_the_same_case(place, tmp_path, convert):
    assert import_network(convert(place, tmp_path)) == import_network(place)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("convert", [as_geojson, as_graph])
def test_the_same_streets_where_the_ids_differ(place, tmp_path, convert):
    assert metres(convert(place, tmp_path)) == pytest.approx(metres(place), rel=1e-4)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    write_grid(path := tmp_path_factory.mktemp("grid") / "grid.osm.pbf", side=14, bends=1)
    return path


@pytest.mark.parametrize(
    "route",
    [
        {"start": "45.002,10.0025", "end": 1},
        {"start": "Street 2 & Avenue 2", "end": "Avenue 4 at Street 3"},
        {"route": "30#0"},
    ],
)
def test_of_a_large_file_only_a_corridor_is_read(grid, monkeypatch, route):
    whole = Read(grid, radius=100, **route)
    monkeypatch.setattr(large_map, "WHOLE_WAYS", 10)
    monkeypatch.setattr(large_map, "CORRIDOR_WAYS", 10)
    monkeypatch.setattr(large_map, "_MARGIN", 100)
    part = Read(grid, radius=100, **route)
    assert part.route == whole.route
    assert len(part.links) < len(whole.links) / 2
    with pytest.raises(InputError, match="did you mean 'Street 2'"):
        Read(grid, radius=100, start="Streeet 2", end=1)


def test_a_pbf_file_past_a_limit_or_damaged_is_refused(grid, tmp_path, monkeypatch):
    content = grid.read_bytes()
    for broken in content[:-20], content[:-60] + bytes(60):
        (tmp_path / "map.pbf").write_bytes(broken)
        with pytest.raises(InputError, match="not a valid PBF file"):
            Read(tmp_path / "map.pbf")
    for name in "WHOLE_PBF_ROADS", "DECOMPRESSED_BYTES":
        monkeypatch.setattr(limits, name, limits.Limit(100, name, "cut it"))
        with pytest.raises(InputError, match=name):
            Read(grid)


@pytest.mark.parametrize("whole_ways", [1, 100])
def test_named_places_and_addresses_in_a_pbf_file(tmp_path, monkeypatch, whole_ways):
    monkeypatch.setattr(large_map, "WHOLE_WAYS", whole_ways)
    monkeypatch.setattr(large_map, "CORRIDOR_WAYS", 1)
    campus = ([("outer", "way", 10)], "type=multipolygon,amenity=school,name=Campus")
    xml = write_osm(tmp_path / "town.osm", NODES, WAYS | {10: ([19, 20, 9, 19], "")}, [campus])
    places = {"start": "12a Königstraße", "via": "Campus", "end": "Saint Mary's Hospital", "radius": 500}
    assert Read(as_pbf(xml, tmp_path), **places).route == Read(xml, **places).route
