"""The route to clear: by road ids, by a street's name, or as the quickest path through places."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from tron_nlp.files.errors import InputError, located, shown, unknown
from tron_nlp.importers.graph.streets import Link, Notes, Streets
from tron_nlp.importers.graph.turns import ambulance_turns
from tron_nlp.importers.places.coordinates import as_point
from tron_nlp.importers.places.dividing import cuts_across, divided, point_at
from tron_nlp.importers.places.doors import connected_doors, opened
from tron_nlp.importers.places.gazetteer import Gazetteer, Target
from tron_nlp.importers.places.path import Path, Stop, quickest_path
from tron_nlp.importers.places.request import RouteRequest
from tron_nlp.importers.places.snapping import AS_NEAR, Drawing, Spot

_LEAST_REMAINDER = 50.0  # metres; a road is not cut to spare the route less than about one cell


class Route(NamedTuple):
    """The ids of the route's links, on a map that has gained the service roads and the nodes that it needs."""

    streets: Streets
    ids: Sequence[str]


def roles(request: RouteRequest) -> list[str]:
    """What messages call each place."""
    vias = [f"the route's via {number}" for number in range(1, len(request.places) - 1)]
    return ["the route's start", *vias, "the route's end"][: len(request.places)]


def end_names(streets: Streets, request: RouteRequest) -> list[str]:
    """The route's start and end as the user named them. A node's id or a point is no name."""
    nodes = {node for link in streets.links for node in (link.start, link.end)}
    texts = (" ".join(place.split()) if isinstance(place, str) else "" for place in request.places)
    names = [text * (any(map(str.isalpha, text)) and text not in nodes and not as_point(text)) for text in texts]
    return [names[0], names[-1]] if names else ["", ""]


def find_route(streets: Streets, request: RouteRequest, notes: Notes) -> Route:
    if request.places:
        return _through_places(streets, request, notes)
    links = _listed(streets, request.ids)
    if request.street is not None:
        links = Gazetteer(streets).street(request.street)
        notes.say(
            f"The route is every road named {shown(request.street)}; --from and --to choose one stretch and direction."
        )
    with_doors = opened(streets, [link for link in links if link.door_only])
    route = _pieces_of(links, with_doors.links)
    if request.ids:
        turns = ambulance_turns(with_doors)
        gaps = sum(second.id not in turns[first.id] for first, second in pairwise(route))
        notes.count("Places where a road of the route does not lead into the next", gaps)
    if shut := next((link for link in route if link.open_to == "cars"), None):
        notes.say(f"Warning: the route's road {shown(shut.id)} is closed to an ambulance, by its size or by the map.")
    return Route(with_doors, [link.id for link in route])


def _pieces_of(wanted: Iterable[Link], links: Sequence[Link]) -> list[Link]:
    """Those of `links` that are the wanted ones or were cut from them, in their order."""
    pieces = defaultdict(list)
    for link in links:
        pieces[link.cut_from or link.id].append(link)
    return [piece for link in wanted for piece in pieces[link.id]]


def _listed(streets: Streets, ids: Sequence[str]) -> list[Link]:
    """The links of these ids, of which each may be several with commas between."""
    known = {link.id: link for link in streets.links}
    route = [name for text in ids for name in ([text] if text in known else map(str.strip, text.split(","))) if name]
    for name in route:
        if name not in known:
            raise unknown("route road", name, known)
    if len(set(route)) < len(route):
        raise InputError("the route names a road twice")
    return [known[name] for name in route]


def _through_places(streets: Streets, request: RouteRequest, notes: Notes) -> Route:
    """A first search, with the ambulance's own roads and the service roads nearby, tells which of them to keep."""
    gazetteer, targets, nearest = Gazetteer(streets), [], []
    along = [] if request.street is None else gazetteer.street(request.street)
    for role, place in zip(roles(request), request.places, strict=True):
        with located(role):
            targets.append(target := gazetteer.find(place, notes))
        if target.nodes:
            nearest += [link for link in streets.links if not target.nodes.isdisjoint((link.start, link.end))]
        elif target.point and gazetteer.drawing.links:
            spots = gazetteer.drawing.spots(target.point, target.links)
            nearest += [spot.link for spot in spots if spot.gap <= spots[0].gap + AS_NEAR]
    nodes = [node for target in targets for node in target.nodes]
    own = [link for link in streets.links if link.open_to == "ambulance"]
    if doors := connected_doors(streets, [*nearest, *along, *own]):
        trial = _search(opened(streets, doors, nodes), request, targets)
        doors = [link for link in trial.links if link.door_only]
    streets = opened(streets, doors, nodes)
    path = _search(streets, request, targets)
    for role, target, spot in zip(roles(request), targets, path.spots, strict=True):
        if not target.nodes:
            moved = "" if target.is_street else f", {spot.gap:.0f} m away"
            road = f"road {shown(spot.link.id)}" + (f" ({shown(spot.link.name)})" if spot.link.name else "")
            notes.say(f"{role.capitalize()}, {target.label}, was put on {road}{moved}.")
    route = _trimmed(streets, path)
    notes.count("Roads that the route passes again, which count once", len(route.ids) - len(set(route.ids)))
    return route


def _search(streets: Streets, request: RouteRequest, targets: Sequence[Target]) -> Path:
    links = streets.links if request.street is None else Gazetteer(streets).street(request.street)
    links = [link for link in links if link.open_to != "cars"]
    drawing = Drawing(streets, links if any(target.point and not target.nodes for target in targets) else [])
    stops = []
    for number, (role, target) in enumerate(zip(roles(request), targets, strict=True)):
        with located(role):
            stops.append(_stop(target, links, drawing, is_start=number == 0, is_via=0 < number < len(targets) - 1))
    start, end = targets[0], targets[-1]
    if len(targets) == 2 and (start.nodes & end.nodes or (start.point and start.point == end.point)):
        raise InputError(f"the route starts and ends at the same {'node' if start.nodes else 'place'}, {start.label}")
    return quickest_path(links, ambulance_turns(streets), stops)


def _stop(target: Target, links: Sequence[Link], drawing: Drawing, is_start: bool, is_via: bool) -> Stop:
    """A route passes a street anywhere, but starts or ends at its middle."""
    among = None
    if target.links is not None:
        among = {link.id for link in links if (link.cut_from or link.id) in target.links}
    if target.nodes:
        ends = ((link, link.start if is_start else link.end) for link in links)
        spots = [Spot(link, 0.0 if is_start else 1.0) for link, node in ends if node in target.nodes]
    elif target.point and drawing.links and not (target.is_street and (is_via or not among)):
        spots = drawing.spots(target.point, among or None)
    else:
        spots = [Spot(link, 0.5) for link in links if link.id in (among or ())]
    if not spots:
        raise InputError(f"no road that the route may take {'leaves' if is_start else 'reaches'} {target.label}")
    return Stop(target.label, spots)


def _trimmed(streets: Streets, path: Path) -> Route:
    """Cut the first and the last link at their spots, so that the route is no longer than was asked."""
    first, last = path.spots[0], path.spots[-1]
    cuts: dict[str, dict[str, float]] = defaultdict(dict)
    positions = dict(streets.positions)
    for node, spot, unused in ("route-start", first, first.fraction), ("route-end", last, 1 - last.fraction):
        drawn = streets.line(spot.link) and node not in positions
        if streets.divisible and drawn and unused * spot.link.length >= _LEAST_REMAINDER:
            positions[node] = point_at(streets, spot.link, spot.fraction)
            for name, fraction in cuts_across(streets, spot.link, spot.fraction):
                cuts[name][node] = fraction
    streets, pieces = divided(replace(streets, positions=positions), cuts)
    links = [piece for link in path.links for piece in pieces.get(link.id, [link])]
    if "route-start" in cuts.get(first.link.id, ()):
        links = links[[link.start for link in links].index("route-start") :]
    if "route-end" in cuts.get(last.link.id, ()):
        links = links[: len(links) - [link.end for link in links[::-1]].index("route-end")]
    return Route(streets, [link.id for link in links])
