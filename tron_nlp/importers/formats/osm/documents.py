"""OpenStreetMap as XML, and as the JSON of the Overpass API and of the OSM API."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import to_id
from tron_nlp.importers.formats.json_values import as_list, as_object, as_tags
from tron_nlp.importers.formats.osm.extract import Extract, Member, is_named
from tron_nlp.importers.formats.xml_stream import attribute, elements
from tron_nlp.importers.graph.geometry import centre, to_point

_KINDS = ("node", "way", "relation")
_SEAM = re.compile(rb"</osm>\s*(\xef\xbb\xbf)?(<\?xml[^>]*>)?\s*<osm\b[^>]*>")  # between files put end to end


def read_xml(document: bytes) -> Extract:
    extract = Extract()
    for element in elements(_SEAM.sub(b"", document), (*_KINDS, "remark", "error")):
        if element.tag not in _KINDS:
            _check_remark(f"{element.tag}: {element.text or ''}")
            continue
        name = attribute(element, "id")
        deleted = element.get("action") == "delete" or element.get("visible") == "false"
        if not extract.admits(element.tag, name, element.get("version"), deleted):
            continue
        tags = {tag.get("k", ""): text for tag in element.findall("tag") if (text := tag.get("v", "").strip())}
        if element.tag == "node":
            extract.add_point(name, element.get("lon"), element.get("lat"))
            extract.add_node_tags(name, tags)
            continue
        if element.tag == "way":
            nodes = [_way_node(extract, node.get("ref"), node.attrib) for node in element.findall("nd")]
            extract.add_way(name, nodes, tags)
        else:
            extract.add_relation(name, list(map(_member, element.findall("member"))), tags)
        spots = element.findall("center") + element.findall("member/nd")
        _add_centred(extract, (element.tag, name), tags, [spot.attrib for spot in spots])
    return extract


def _member(member: Element) -> Member:
    return Member(member.get("type", ""), attribute(member, "ref"), member.get("role", ""))


def read_json(replies: Sequence[Any]) -> Extract:
    extract = Extract()
    for reply in map(as_object, replies):
        _check_remark(str(reply.get("remark", "")))
        for number, element in enumerate(as_list(reply.get("elements"), "elements"), 1):
            with located(f"element {number}"):
                if (kind := as_object(element).get("type")) in _KINDS:
                    _add_json(extract, element)
                elif "nodes" in element or "lat" in element or "members" in element:  # not an area or a count
                    raise InputError(f"expected the type node, way or relation, not {shown(kind)}")
    return extract


def _add_json(extract: Extract, element: Mapping[str, Any]) -> None:
    kind, name, tags = element["type"], to_id(element.get("id")), as_tags(element.get("tags"))
    if not extract.admits(kind, name, element.get("version"), element.get("visible") is False):
        return
    spots = [as_object(element["center"])] if "center" in element else []
    if kind == "node":
        extract.add_point(name, element.get("lon"), element.get("lat"))
        extract.add_node_tags(name, tags)
    elif kind == "way":
        refs, points = as_list(element.get("nodes"), "nodes"), _geometry(element)
        if refs and points and len(refs) != len(points):
            raise InputError(f"way {shown(name)} has {len(refs)} nodes but {len(points)} points")
        pairs = zip(refs or [None] * len(points), points or [{}] * len(refs), strict=True)
        extract.add_way(name, [_way_node(extract, ref, point) for ref, point in pairs], tags)
    else:
        listed = list(map(as_object, as_list(element.get("members"), "members")))
        members = [Member(str(each.get("type")), to_id(each.get("ref")), str(each.get("role"))) for each in listed]
        extract.add_relation(name, members, tags)
        spots += [point for member in listed for point in _geometry(member)]
    _add_centred(extract, (kind, name), tags, spots)


def _geometry(element: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """A point beyond the query's box is null."""
    return [as_object(point or {}) for point in as_list(element.get("geometry"), "geometry")]


def _way_node(extract: Extract, ref: object, point: Mapping[str, Any]) -> str:
    """`out geom` writes coordinates into a way, and `out tags geom` writes nothing else."""
    lon, lat = point.get("lon"), point.get("lat")
    node = f"{lon}/{lat}" if ref is None else to_id(ref)
    extract.add_point(node, lon, lat)
    return node


def _add_centred(
    extract: Extract, element: tuple[str, str], tags: Mapping[str, str], spots: Sequence[Mapping[str, Any]]
) -> None:
    points = [to_point(spot.get("lon"), spot.get("lat")) for spot in spots if "lon" in spot]
    if points and is_named(tags) and "highway" not in tags and tags.get("type") not in ("route", "boundary"):
        extract.centred.append((element, tags, centre(points)))


def _check_remark(remark: str) -> None:
    """A server that runs out of time or memory ends its reply in good form, with a remark."""
    if "error" in remark.lower():
        said = shown(" ".join(remark.removeprefix("remark:").split()))
        raise InputError(
            f"the server cut this download short, so it is incomplete ({said}); "
            "download a smaller area, or raise the query's timeout or maxsize"
        )
