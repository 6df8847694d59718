"""Service roads and private roads. They carry no through traffic, so a case holds only those that its route needs."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from tron_nlp.importers.graph.streets import Link, Streets, by_node
from tron_nlp.importers.places.dividing import cuts_at, divided


def connected_doors(streets: Streets, seeds: Iterable[Link]) -> list[Link]:
    """The service and private links that hang together with these."""
    arriving, leaving = by_node(link for link in streets.links if link.door_only)
    found: dict[str, Link] = {}
    waiting = [link for link in seeds if link.door_only]
    while waiting:
        if (link := waiting.pop()).id not in found:
            found[link.id] = link
            waiting += [other for node in (link.start, link.end) for other in arriving[node] + leaving[node]]
    return list(found.values())


def opened(streets: Streets, doors: Sequence[Link], nodes: Iterable[str] = ()) -> Streets:
    """The public links and these doors in both directions, with a junction wherever they meet and at `nodes`."""
    _, leaving = by_node(doors)
    wanted = {link.id for link in doors}
    links = [
        link
        for link in streets.links
        if not link.door_only or link.id in wanted or any(link.reverses(door) for door in leaving.get(link.end, ()))
    ]
    streets = replace(streets, links=links)
    joints = {*nodes, *(node for link in doors for node in (link.start, link.end))}
    return divided(streets, cuts_at(streets, joints))[0] if joints else streets
