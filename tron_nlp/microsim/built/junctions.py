"""The case's right of way and signal times, written into the network that netconvert has made.

netconvert derives both from the geometry. It lets far more turns yield than the case does, and they then jam.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tron_nlp.problem.network import Junction, Turn

START = 1.0  # the case's time 0 on SUMO's clock: its vehicles are placed in the first step
_YELLOW = 3.0  # seconds


class _Link(NamedTuple):
    """From a lane to a lane."""

    connection: Element
    turn: Turn

    @property
    def target(self) -> tuple[str, str]:
        return self.connection.attrib["to"], self.connection.attrib["toLane"]


def has_signal(junction: Junction) -> bool:
    return any(turn.green not in (None, 1.0) for turn in junction.turns)


def has_times(junction: Junction) -> bool:
    """Where a case gives only shares of green, netconvert's own program stands."""
    return any(isinstance(turn.green, tuple) for turn in junction.turns)


def follow_the_case(network: Path, roads: Mapping[str, str], junctions: Mapping[str, Junction]) -> None:
    """`roads` has the case's ids by edge, and `junctions` is by SUMO's name. One that lists no turn is left alone."""
    tree = ElementTree.parse(network)
    from_lane = defaultdict(list)
    for connection in tree.iterfind("connection"):
        from_lane["{from}_{fromLane}".format_map(connection.attrib)].append(connection)
    programs = {program.attrib["id"]: program for program in tree.iterfind("tlLogic")}
    for node in tree.iterfind("junction"):
        if (junction := junctions.get(node.attrib["id"])) is None or not junction.turns:
            continue
        given, links = {(turn.start, turn.end): turn for turn in junction.turns}, []
        for connection in (one for lane in node.attrib["incLanes"].split() for one in from_lane[lane]):
            ends = roads[connection.attrib["from"]], roads[connection.attrib["to"]]
            links.append(_Link(connection, given.get(ends) or Turn(*ends)))
        if node.find("request") is None:  # a dead end, or one with more than the 256 links that SUMO can regulate
            continue
        if has_times(junction) and node.attrib["id"] in programs:
            _set_right_of_way(node, links)
            _set_program(programs[node.attrib["id"]], junction, links)
        elif not has_signal(junction):
            _set_right_of_way(node, links)
    tree.write(network, encoding="utf-8")


def _set_right_of_way(node: Element, links: list[_Link]) -> None:
    """A request has a bit for each link, the first on the right. Two that merge as equals keep netconvert's order."""
    for link, request in zip(links, node.iterfind("request"), strict=True):
        response, foes = [], []
        for other, yielded, is_foe in zip(
            links, *(request.attrib[key][::-1] for key in ("response", "foes")), strict=True
        ):
            merges = yielded == "1" and other.target == link.target and not _yields(other, link)
            response.append(merges or _yields(link, other))
            foes.append(is_foe == "1" or _yields(link, other) or _yields(other, link))
        for key, bits in ("response", response), ("foes", foes):
            request.set(key, "".join("01"[bit] for bit in reversed(bits)))
        if "tl" not in link.connection.attrib:
            link.connection.set("state", "m" if any(response) else "M")


def _yields(link: _Link, other: _Link) -> bool:
    return (other.turn.start, other.turn.end) in link.turn.yields_to


def _set_program(program: Element, junction: Junction, links: list[_Link]) -> None:
    turns = [link.turn for link in sorted(links, key=lambda link: int(link.connection.attrib["linkIndex"]))]
    cycle = junction.cycle or 1e6  # signals that do not repeat
    program[:] = list(_phases(turns, cycle))
    program.set("offset", str((START - (junction.offset or 0.0)) % cycle))


def _phases(turns: list[Turn], cycle: float) -> Iterator[Element]:
    windows = [window for turn in turns if isinstance(turn.green, tuple) for window in turn.green]
    changes = {round(time % cycle) for begin, end in windows for time in (begin, end, end + _YELLOW)}
    for begin, end in pairwise(sorted({0, round(cycle)} | changes)):
        state = "".join(_letter(turn, begin + 0.5, cycle) for turn in turns)
        yield Element("phase", duration=str(end - begin), state=state)


def _letter(turn: Turn, time: float, cycle: float) -> str:
    if not isinstance(turn.green, tuple):
        return "r" if turn.green == 0 else "g"
    if any(begin <= time < end for begin, end in turn.green):
        return "g" if turn.yields_to else "G"
    return "y" if any((time - end) % cycle < _YELLOW for _, end in turn.green) else "r"
