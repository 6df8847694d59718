"""From a file or a graph to streets that are complete, with the turns that they allow."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.importers.formats.osmnx_graph import read_graph
from tron_nlp.importers.formats.units import Units
from tron_nlp.importers.graph.streets import Notes, Streets, Turns, check_links
from tron_nlp.importers.graph.turns import allowed_turns
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.places.route import find_route
from tron_nlp.importers.reading.source import network_name, read_streets
from tron_nlp.importers.roads import traffic


@dataclass(frozen=True)
class RoadMap:
    """A map as it was read, with the ids of the route's links. Every link has a speed, lanes and a capacity."""

    name: str
    streets: Streets
    turns: Turns
    route: Sequence[str] = ()


def read_map(source: Any, units: Units, request: RouteRequest, notes: Notes) -> RoadMap:
    """Read a path or an OSMnx graph. Of a very large map, only the part that `request` needs is read."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "is_directed"):
        raise InputError(f"expected the path of a network or an OSMnx graph, not {shown(source)}")
    with located(source if is_path else "the graph"):
        streets = read_streets(Path(source), units, notes, request) if is_path else read_graph(source, units, notes)
        check_links(streets.links)
        streets = _completed(streets, notes)
    route = find_route(streets, request, notes)
    kept = {link.cut_from or link.id for link in route.streets.links}
    notes.count("Service and private links kept for the route", sum(link.door_only for link in route.streets.links))
    streets = replace(route.streets, closed=[*streets.closed, *(link for link in streets.links if link.id not in kept)])
    with located(source if is_path else "the graph"):
        turns = allowed_turns(streets, notes)
    return RoadMap(network_name(Path(source)) if is_path else str(source.name or "unnamed"), streets, turns, route.ids)


def _completed(streets: Streets, notes: Notes) -> Streets:
    """The notes count public roads only, since few of the others will be kept."""
    links = [link if link.source_ids else replace(link, source_ids=(link.id,)) for link in streets.links]
    public = traffic.completed(replace(streets, links=[link for link in links if not link.door_only]), notes)
    if not (doors := [link for link in links if link.door_only]):
        return public
    return replace(public, links=[*public.links, *traffic.completed(replace(streets, links=doors), Notes()).links])
