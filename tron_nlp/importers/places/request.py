"""What a user says about the route, and about how much of the map to keep around it."""

from collections.abc import Sequence
from dataclasses import dataclass

from tron_nlp.files.errors import InputError, located
from tron_nlp.files.schema import Id, converter, within

Place = str | int | Sequence[float]  # a node's id, a name, or coordinates as a pair or as the text "x,y"


@dataclass(frozen=True)
class RouteRequest:
    """Road ids, or a street, or the places that the route passes from its start to its end."""

    ids: Sequence[str] = ()
    street: str | None = None
    places: Sequence[Place] = ()
    radius: float | None = None


def route_request(
    route: Sequence[str | int] | str | None,
    street: str | None,
    start: Place | None,
    via: Sequence[Place] | str | None,
    end: Place | None,
    radius: float | None,
) -> RouteRequest:
    """The arguments of `import_network` that choose the route, checked before any file is read."""
    with located("radius"):
        radius = None if radius is None else within(1, 1e8)(radius)
    with located("route"):
        ids = () if route is None else converter(tuple[Id, ...])([route] if isinstance(route, str | int) else route)
    stops = [] if via is None else [via] if isinstance(via, str | int) else list(via)
    if (start is None) != (end is None) or (stops and start is None):
        raise InputError("give both ends of the route, --from and --to")
    if ids and (street is not None or start is not None):
        raise InputError("give the route in one way: by --route, or by --street or --from and --to")
    if radius and not ids and street is None and start is None:
        raise InputError("--radius cuts the map around the route; give one by --route, --street or --from and --to")
    return RouteRequest(ids, street, () if start is None or end is None else (start, *stops, end), radius)
