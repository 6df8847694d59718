"""GeoPackages and shapefiles, through pyogrio. It is handed their bytes, so it opens no other file or address."""

import io
import warnings
import zipfile
from pathlib import Path

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.text import read_bytes
from tron_nlp.importers.formats.features import feature, feature_streets
from tron_nlp.importers.formats.files import files_in, plain_name
from tron_nlp.importers.formats.osm.line_layer import Feature
from tron_nlp.importers.formats.units import Units
from tron_nlp.importers.graph.streets import Notes, Streets

SHAPEFILE_MARK = b"\0\0\x27\x0a"
SQLITE_MARK = b"SQLite format 3\0"

_ROAD_LAYERS = ("edges", "links", "link", "roads", "streets", "lines", "gis_osm_roads_free", "gis_osm_roads_free_1")


def read_geopackage(content: bytes, units: Units, notes: Notes) -> Streets:
    if content[68:70] != b"GP":  # SQLite's application id
        raise InputError("this SQLite database is no GeoPackage; export its roads as one, or as GMNS")
    return _read(content, units, notes)


def read_shapefile(path: Path, units: Units, notes: Notes) -> Streets:
    """With the layer of nodes, if one lies beside it."""
    files, stem = files_in(path.parent), Path(plain_name(path)).stem
    for ending in "shx", "dbf":
        if f"{stem}.{ending}" not in files:
            raise InputError(f"a shapefile is several files, and {shown(f'{stem}.{ending}')} does not lie beside it")
    layers = {"roads": stem, "nodes": next((name for name in ("node", "nodes") if f"{name}.shp" in files), "")}
    bundle = io.BytesIO()
    with zipfile.ZipFile(bundle, "w") as archive:
        for layer, name in layers.items():
            for ending in "shp", "shx", "dbf", "prj", "cpg":
                if part := files.get(f"{name}.{ending}"):
                    with located(part.name):
                        archive.writestr(f"{layer}.{ending}", read_bytes(part))
    return _read(bundle.getvalue(), units, notes)


def _read(content: bytes, units: Units, notes: Notes) -> Streets:
    try:
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError
        from shapely.errors import ShapelyError
    except ImportError:
        raise InputError(
            "this format needs the extra `gis`: pip install 'tron-nlp[gis]'; or save it as GeoJSON"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL warns that bytes have no file name
            kinds = {str(name): str(kind) for name, kind in pyogrio.list_layers(content) if kind}
            roads = _road_layer(kinds)
            features, crs = _layer(content, roads)
            for name in (name for name, kind in kinds.items() if "Point" in kind or "Polygon" in kind):
                others, own_crs = _layer(content, name) if name != roads else ([], "")
                features += others if own_crs == crs else []
    except (DataSourceError, DataLayerError, ShapelyError, UnicodeError) as error:
        raise InputError(f"it is damaged or cut short: {shown(str(error))}") from None
    if len(kinds) > 1:
        notes.say(f"The roads come from the layer {shown(roads)}.")
    return feature_streets(features, crs, units, notes)


def _road_layer(kinds: dict[str, str]) -> str:
    lines = [name for name, kind in kinds.items() if "LineString" in kind or kind == "Unknown"]
    if not lines:
        raise InputError("it holds no layer of lines, and so no roads")
    named = [name for wanted in _ROAD_LAYERS for name in lines if name.lower() == wanted]
    if not named and len(lines) > 1:
        raise InputError(f"it holds several layers of lines, {shown(lines)}; name that of the roads `roads`")
    return (named or lines)[0]


def _layer(content: bytes, name: str) -> tuple[list[Feature], str]:
    import pyogrio
    import shapely

    with located(f"layer {shown(name)}"):
        limits.FEATURES.check(pyogrio.read_info(content, layer=name, force_feature_count=True)["features"])
        meta, _, geometries, columns = pyogrio.raw.read(content, layer=name, force_2d=True, datetime_as_string=True)
        values = [column.tolist() for column in columns]
        return [
            feature(
                {title: own[row] for title, own in zip(meta["fields"], values, strict=True)}, shape.__geo_interface__
            )
            for row, shape in enumerate(shapely.from_wkb(geometries))
            if shape is not None
        ], meta["crs"] or ""
