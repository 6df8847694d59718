"""From a source to a map with its route. A file's format is told from its content."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.text import read_bytes
from tron_nlp.importers.formats.features import read_geojson
from tron_nlp.importers.formats.files import files_in, plain_name, table_text
from tron_nlp.importers.formats.gis import SHAPEFILE_MARK, SQLITE_MARK, read_geopackage, read_shapefile
from tron_nlp.importers.formats.gmns import gmns_streets
from tron_nlp.importers.formats.gmns_tables import Tables
from tron_nlp.importers.formats.json_values import parse_json
from tron_nlp.importers.formats.matsim import read_matsim
from tron_nlp.importers.formats.osm.documents import read_json, read_xml
from tron_nlp.importers.formats.osm.ways import streets_of
from tron_nlp.importers.formats.osmnx import read_graph, read_graphml
from tron_nlp.importers.formats.sumo import read_sumo
from tron_nlp.importers.formats.tntp import is_tntp, read_tntp
from tron_nlp.importers.formats.units import Units
from tron_nlp.importers.formats.xml_stream import as_utf8, root_tag
from tron_nlp.importers.graph.streets import Notes, RoadMap, Side, Streets, check_links
from tron_nlp.importers.graph.turns import allowed_turns
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.places.route import find_route
from tron_nlp.importers.reading.defaults import completed
from tron_nlp.importers.reading.driving_side import with_driving_side

_FORMATS = (
    "expected OpenStreetMap (XML, PBF or Overpass JSON), OSMnx GraphML, GeoJSON, a GeoPackage, a shapefile, "
    "a SUMO or MATSim network, a TNTP network or a GMNS folder"
)
_NETCONVERT = (
    "this is SUMO's plain XML; build the network first: netconvert -n NODES.nod.xml -e EDGES.edg.xml -o MAP.net.xml"
)
_NOT_A_NETWORK = {
    **dict.fromkeys(("edges", "nodes", "connections", "types"), _NETCONVERT),
    **dict.fromkeys(("routes", "additional"), "this SUMO file holds no roads; give the .net.xml that goes with it"),
    **dict.fromkeys(("population", "plans", "config"), "this MATSim file holds no roads; give its network.xml"),
    **dict.fromkeys(("kml", "gpx", "FeatureCollection"), "convert this file to GeoJSON first, with QGIS or ogr2ogr"),
    "html": "this is a web page, perhaps a server's error message saved in place of the map; download the map again",
    "osmChange": "this file holds changes to OpenStreetMap, not a map; download an extract",
    "OpenDRIVE": "this is OpenDRIVE; convert it first: netconvert --opendrive-files MAP.xodr -o MAP.net.xml",
}


def bundled_map(source: Any) -> Path | None:
    """The map of this bare name, unless a file has that name. Maps lie inside a wheel, and in a checkout's manual."""
    if not isinstance(source, str | os.PathLike) or os.path.lexists(source):
        return None
    package = Path(__file__).parents[2]
    folder = package / "maps" if (package / "maps").is_dir() else package.parent / "docs" / "examples"
    return next((path for path in folder.glob("*.osm") if path.stem == str(os.fspath(source)).lower()), None)


def read_map(source: Any, units: Units, request: RouteRequest, notes: Notes, side: Side = "") -> RoadMap:
    """Read a path or an OSMnx graph. Of a very large map, only the part that `request` needs is read."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "is_directed"):
        raise InputError(f"expected the path of a network or an OSMnx graph, not {shown(source)}")
    with located(source if is_path else "the graph"):
        whole = _read_path(Path(source), units, notes, request) if is_path else read_graph(source, units, notes)
        check_links(whole.links)
        whole = completed(with_driving_side(whole, side, notes), notes)
    streets, route = find_route(whole, request, notes)
    links = [link for link in streets.links if link.open_to != "ambulance"]
    own = [link for link in streets.links if link.open_to == "ambulance" and link.id in route]
    kept = {link.cut_from or link.id for link in (*links, *own)}
    notes.count("Service and private links kept for the route", sum(link.door_only for link in links))
    notes.count("Links of the route that are open to the ambulance, but not to other traffic", len(own))
    streets = replace(streets, links=links, closed=[*whole.closed, *(k for k in whole.links if k.id not in kept)])
    with located(source if is_path else "the graph"):
        turns = allowed_turns(streets, notes)
    return RoadMap(streets, turns, route, {link.id: link.id for link in links}, own)


def _read_path(path: Path, units: Units, notes: Notes, request: RouteRequest) -> Streets:
    if path.is_dir():
        return _read_folder(path, units, notes, request)
    if path.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg"):
        path = files_in(path.parent).get(f"{path.stem.lower()}.shp", path)
    content = read_bytes(path)
    if b"OSMHeader" in content[:32]:
        from tron_nlp.importers.reading.large_map import read_pbf  # pyosmium is slow to load

        _ignore_units(units, notes)
        return read_pbf(content, request, notes)
    if content.startswith(SQLITE_MARK):
        return read_geopackage(content, units, notes)
    if content.startswith(SHAPEFILE_MARK):
        return read_shapefile(path, units, notes)
    if content.startswith(b"PK\x03\x04") or content[257:262] == b"ustar":
        raise InputError("this is an archive or a workbook; unpack it first, or save its sheets as CSV")
    if content.startswith(b"\xff\xe0\x04o5m"):
        raise InputError("this is OpenStreetMap's o5m; convert it first: osmium cat MAP.o5m -o MAP.osm.pbf")
    return _read_text(path, as_utf8(content), units, notes)


def _read_text(path: Path, content: bytes, units: Units, notes: Notes) -> Streets:
    head = content[:20_000].decode(errors="ignore")
    if re.match(r"(?i)\s*<(!doctype )?html", head):
        raise InputError(_NOT_A_NETWORK["html"])
    if re.match(r"\s*<([?!]|[\w:]+(\s+[\w:]+\s*=|\s*/?>))", head):
        return _read_xml(content, units, notes)
    if re.match(r'\s*(\{\s*["}]|\[\s*\{)', head):
        return _read_json(parse_json(content), units, notes)
    if head.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`")
    if is_tntp(head):
        return read_tntp(path, table_text(content), units, notes)
    if re.search(r"(?i)from[ _-]node|\ba_node", head):
        return gmns_streets(Tables(files_in(path.parent) | {"link.csv": path}), "", units, notes)
    if re.search(r"(?i)node[ _-]id", head) and (tables := Tables(files_in(path.parent))).path("link"):
        return gmns_streets(tables, "", units, notes)
    raise InputError(f"the format is not known; {_FORMATS}" if head.strip() else "the file is empty")


def _ignore_units(units: Units, notes: Notes) -> None:
    if units != Units():
        notes.say("Ignored the units given, since this format fixes its own.")


def _read_xml(document: bytes, units: Units, notes: Notes) -> Streets:
    root = root_tag(document)
    if root == "graphml":
        return read_graphml(document, units, notes)
    if root not in ("osm", "net", "network"):
        raise InputError(_NOT_A_NETWORK.get(root, f"this XML file holds {shown(root)}; {_FORMATS}"))
    _ignore_units(units, notes)
    if root == "osm":
        return streets_of(read_xml(document), notes)
    return read_sumo(document, notes) if root == "net" else read_matsim(document, notes)


def _read_json(texts: list[Any], units: Units, notes: Notes) -> Streets:
    texts = texts[0] if isinstance(texts[0], list) else texts
    if "elements" in texts[0]:
        _ignore_units(units, notes)
        return streets_of(read_json(texts), notes)
    if texts[0].get("type") == "Topology" or "spatialReference" in texts[0]:
        raise InputError("this is TopoJSON or Esri's JSON; convert it to GeoJSON first, with QGIS or ogr2ogr")
    if "type" not in texts[0]:
        raise InputError(f"this JSON file is neither GeoJSON nor a reply of Overpass; {_FORMATS}")
    return read_geojson(texts, units, notes)


def _read_folder(folder: Path, units: Units, notes: Notes, request: RouteRequest) -> Streets:
    files = files_in(folder)
    if (tables := Tables(files)).path("link"):
        return gmns_streets(tables, "", units, notes)
    for pattern in r"net\.(tntp|txt)$|network.*\.tntp$", r"(edges|links?|roads(_free_1)?)\.shp$", r"\.shp$":
        if len(networks := [path for name, path in files.items() if re.search(pattern, name)]) == 1:
            with located(networks[0].name):
                return _read_path(networks[0], units, notes, request)
    raise InputError("the folder holds no link.csv (GMNS), nor one *_net.tntp or shapefile; name the network's file")


def network_name(source: Any) -> str:
    """The name of a graph, or of a file or folder without its endings."""
    if not isinstance(source, str | os.PathLike):
        return str(source.name or "unnamed")
    path = Path(source).resolve()
    if plain_name(path) in ("link.csv", "node.csv"):
        path = path.parent
    name = re.sub(r"(?i)([._]net)?(\.(osm|pbf|xml|graphml|(geo)?json|gpkg|shp|tntp|txt|gz|bz2|xz))+$", "", path.name)
    return name.encode(errors="replace").decode() or "unnamed"
