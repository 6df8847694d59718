"""Which turns are allowed, and what share of a road's traffic takes each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files import limits
from tron_nlp.files.errors import located, shown
from tron_nlp.files.schema import Array
from tron_nlp.importers.graph.streets import Link, Notes, Streets, Turns, by_node

U_TURN_WEIGHT = 0.1
_LEAST_SHARE = 1e-3  # keeps an allowed turn open to the traffic that a barrier diverts
_BALANCING_ROUNDS = 30
_DIGITS = 4


def allowed_turns(streets: Streets, notes: Notes) -> dict[str, list[str]]:
    """No turn is allowed at a boundary or a dead end. A U-turn is allowed if listed, or if no other road leaves."""
    arriving, leaving = by_node(streets.links)
    turns: dict[str, list[str]] = {link.id: [] for link in streets.links}
    for node, sources in arriving.items():
        if node in streets.boundaries or not (targets := leaving[node]):
            continue
        with located(f"node {shown(node)}"):
            limits.JUNCTION_ROADS.check(max(len(sources), len(targets)))
        if all(target.reverses(source) and source.start != node for source in sources for target in targets):
            continue
        for source in sources:
            onward = [target.id for target in targets if not target.reverses(source)]
            if source.id in streets.only_turns:
                listed = [target.id for target in targets if target.id in streets.only_turns[source.id]]
            else:
                listed = onward or [target.id for target in targets]
            turns[source.id] = [target for target in listed if (source.id, target) not in streets.banned_turns]
            notes.count("Turns that the file forbids, besides U-turns", len(set(onward) - set(turns[source.id])))
    return turns


def ambulance_turns(streets: Streets) -> dict[str, list[str]]:
    """The cars' turns, those into and out of its own links, and its exceptions."""
    shut = streets.boundaries - streets.ambulance_gates
    for_cars = [link for link in streets.links if link.open_to != "ambulance"]
    turns = allowed_turns(replace(streets, links=for_cars, boundaries=shut), Notes())
    if len(for_cars) == len(streets.links) and not streets.ambulance_turns:
        return turns
    _, leaving = by_node(streets.links)

    def allowed(source: Link, target: Link) -> bool:
        usual = target.id in turns.get(source.id, ())
        if "ambulance" in (source.open_to, target.open_to):
            usual = not target.reverses(source)
        return streets.ambulance_turns.get((source.source_ids[-1], target.source_ids[0]), usual)

    return {
        link.id: [target.id for target in leaving[link.end] if link.end not in shut and allowed(link, target)]
        for link in streets.links
    }


def turning_shares(sources: Sequence[Link], targets: Sequence[Link], turns: Turns) -> dict[str, Mapping[str, float]]:
    """Shares in proportion to the capacity of the roads turned into, or such that they reproduce the flows."""
    allowed = np.array([[target.id in turns[source.id] for target in targets] for source in sources])
    back = np.array([[target.reverses(source) for target in targets] for source in sources])
    weights = allowed * np.where(back, U_TURN_WEIGHT, 1.0)
    if all(link.flow is not None for link in (*sources, *targets)):
        inflow, outflow = (np.array([link.flow for link in links]) + 1e-9 for links in (sources, targets))
        for _ in range(_BALANCING_ROUNDS):  # Furness's method: scale the rows and the columns in turn
            weights *= (inflow / weights.sum(axis=1))[:, None]
            weights *= outflow / np.maximum(weights.sum(axis=0), 1e-100)
            weights = np.maximum(weights, allowed * 1e-30)
    else:
        weights *= [target.capacity for target in targets]
    return {
        source.id: {target.id: share for target, share in zip(targets, row, strict=True) if share}
        for source, row in zip(sources, tidy_shares(weights, allowed), strict=True)
    }


def tidy_shares(weights: Array, allowed: NDArray[np.bool_]) -> list[list[float]]:
    """Rows that sum to 1 in a few digits, and in which no allowed turn is 0."""
    shares = np.maximum(weights / weights.sum(axis=1, keepdims=True), allowed * _LEAST_SHARE)
    shares = np.round(shares / shares.sum(axis=1, keepdims=True), _DIGITS)
    shares[np.arange(len(shares)), shares.argmax(axis=1)] += 1 - shares.sum(axis=1)
    return [[round(share, _DIGITS) for share in row] for row in shares.tolist()]
