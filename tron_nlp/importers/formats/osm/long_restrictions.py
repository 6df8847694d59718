"""Restrictions that span several junctions, as turns between links.

Traffic has no memory. So the cars that have begun a restricted manoeuvre drive on copies of its links, from which the
forbidden end is missing.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tron_nlp.importers.graph.streets import Notes, Streets, Turns, by_node
from tron_nlp.importers.graph.turns import allowed_turns

History = tuple[str, ...]  # the last links driven, as far back as a restriction asks


@dataclass(frozen=True)
class Restriction:
    path: History
    only: bool  # whether traffic on the first link must follow the path, rather than must not


def with_restrictions(streets: Streets, restrictions: Sequence[Restriction], notes: Notes) -> Streets:
    """The streets with a copy `id~2` of each link whose traffic differs in where it may go."""
    if not restrictions:
        return streets
    through = [link for link in streets.links if not link.door_only]
    turns = allowed_turns(replace(streets, links=through), Notes())
    moves = _moves(turns, restrictions)
    names, copies = {}, Counter[str]()
    for history in sorted(moves, key=len):
        copies[history[-1]] += 1
        names[history] = history[-1] + (f"~{copies[history[-1]]}" if copies[history[-1]] > 1 else "")
    variants = defaultdict(list)
    for history, name in names.items():
        variants[history[-1]].append(name)

    by_id, (_, leaving) = {link.id: link for link in through}, by_node(through)
    links, only, banned = list(streets.links), dict(streets.only_turns), set(streets.banned_turns)
    turn_lanes = dict(streets.turn_lanes)
    for history, name in names.items():
        link, allowed = by_id[history[-1]], {names[following] for following in moves[history]}
        if name != link.id:
            links.append(replace(link, id=name))
        if link.id in streets.only_turns:
            only[name] = allowed
        for target in leaving[link.end]:
            for variant in variants[target.id]:
                if variant not in allowed and not (name == link.id and variant == target.id not in turns[link.id]):
                    banned.add((name, variant))
                elif (link.id, target.id) in streets.turn_lanes:
                    turn_lanes[name, variant] = streets.turn_lanes[link.id, target.id]
    notes.count("Links doubled, to keep apart the traffic under a restriction", len(links) - len(streets.links))
    return replace(streets, links=links, only_turns=only, banned_turns=banned, turn_lanes=turn_lanes)


def _moves(turns: Turns, restrictions: Sequence[Restriction]) -> dict[History, list[History]]:
    """The histories that traffic can have, each with those that may follow it."""
    begun = {rule.path[:end] for rule in restrictions for end in range(2, len(rule.path))}
    forbidden = {rule.path for rule in restrictions if not rule.only}
    prescribed = defaultdict(set)
    for rule in restrictions:
        for end in range(1, len(rule.path)) if rule.only else ():
            prescribed[rule.path[:end]].add(rule.path[end])

    def following(history: History) -> list[History]:
        tails = [history[start:] for start in range(len(history))]
        return [
            next(((*tail, link) for tail in tails if (*tail, link) in begun), (link,))
            for link in turns[history[-1]]
            if all((*tail, link) not in forbidden and link in prescribed.get(tail, (link,)) for tail in tails)
        ]

    # A via link that only restricted traffic enters needs no copy, so it is no starting point.
    inner = {history[-1] for history in begun}
    moves: dict[History, list[History]] = {}
    reached: set[str] = set()
    for link in sorted(turns, key=inner.__contains__):
        waiting: list[History] = [] if link in inner and link in reached else [(link,)]
        while waiting:
            if (history := waiting.pop()) not in moves:
                moves[history] = following(history)
                reached.add(history[-1])
                waiting += moves[history]
    return moves
