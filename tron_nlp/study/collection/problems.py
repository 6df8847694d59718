"""The problems of the collection, and the words that select them."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, product
from random import Random
from typing import Literal, NamedTuple

from tron_nlp.files.errors import InputError, unknown
from tron_nlp.problem.network import Model, Road
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Goal, Map, Numerics, Penalties, Signals
from tron_nlp.study.collection import layouts, traffic

VERSIONS = 1, 2
_SIZES = "tiny", "small", "medium", "large"
_ALL_SIZES = *_SIZES, "coarse"


_Aim = Literal["horizon", "soonest", "arrival"]


class _Family(NamedTuple):
    layout: Callable[[int, Random], layouts.Layout]
    sizes: tuple[int, ...]
    barriers: tuple[int, ...]  # for each size. Beyond the tiniest, too few to shut every way onto the route


_FAMILIES = {
    "corridor": _Family(layouts.corridor, (2, 4, 8, 16), (2, 2, 5, 8)),
    "grid": _Family(layouts.grid, (2, 4, 9, 20), (2, 3, 4, 6)),
    "roundabout": _Family(layouts.roundabouts, (1, 2, 4, 8), (2, 3, 6, 10)),
}
# The horizon is so many free drives along the route, and some seconds more. Under "horizon" it is too short to clear
# the route with ease, and under "soonest" long enough for a good plan.
_DRIVES = {"horizon": 1.0, "soonest": 4.0, "arrival": 3.0}
_SPARE_SECONDS = {"horizon": 20.0, "soonest": 60.0, "arrival": 120.0}
_DELAY_PRICE = 10.0  # these maps are small: at the usual price, a plan would hardly weigh the delay
_CONTROL_INTERVAL = 10.0  # s
# A coarse problem is a small one with so few choices that `exact` proves its optimum.
_COARSE_INTERVALS, _COARSE_ROADS = 3, 14
_COARSE_GOALS = {"horizon": (60.0, 2), "soonest": (180.0, 3), "arrival": (150.0, 2)}  # the horizon, and the limit
_STAFFING = 1e4  # tells gd, gdfp and lbfgsb of the limit; of the weights tried from 0.1 up, it gave their least gap


class Kind(NamedTuple):
    """One problem, by its words."""

    family: str
    model: Model
    aim: _Aim
    size: str
    limit: str  # "limited"; or "unlimited", where any number of barriers may stand, but none on the route

    @property
    def name(self) -> str:
        return "-".join(self).removesuffix("-limited")


_MODELS: tuple[Model, ...] = "paper", "street"
_AIMS: tuple[_Aim, ...] = "horizon", "soonest"
_GRADES = *((size, "limited") for size in _SIZES), ("small", "unlimited")
_FIRST = [Kind(family, model, aim, *grade) for family, model, aim, grade in product(_FAMILIES, _MODELS, _AIMS, _GRADES)]
_COARSE = [Kind(*words, "coarse", "limited") for words in product(_FAMILIES, _MODELS, _AIMS)]
_ARRIVAL = [Kind(family, "street", "arrival", size, "limited") for family, size in product(_FAMILIES, _ALL_SIZES)]
_ARRIVAL.remove(Kind("roundabout", "street", "arrival", "tiny", "limited"))  # nothing is in the ambulance's way there
KINDS = {1: _FIRST, 2: [*_FIRST, *_COARSE, *_ARRIVAL]}  # by version


def select(selection: str, usual: int = VERSIONS[-1]) -> tuple[int, list[Kind]]:
    """The version and the problems that a line of words names. Words of one sort add up, and each further sort narrows.

    Where the words name no version, it is `usual`, or the latest if that one lacks a word.
    """
    words, latest = re.findall(r"[^\s,/]+", selection.lower()), VERSIONS[-1]
    if not words:
        raise InputError(f'name the collection as "v{latest}", or a part of it as in "v{latest} grid tiny"')
    named, words = {word for word in words if re.fullmatch(r"v\d+", word)}, [word for word in words if word != "all"]
    versions = {f"v{version}": version for version in VERSIONS}
    if len(named) > 1 or named - versions.keys():
        raise InputError(
            f"name one of the collection's versions {' and '.join(versions)}, not {', '.join(sorted(named))}"
        )
    words = [word for word in words if word not in named]
    names, *others = _sorts(latest)
    for word in (word for word in words if word not in names.union(*others)):
        raise unknown("word for the collection", word, sorted(set().union(names if "-" in word else (), *others)))
    version = versions[named.pop()] if named else usual if set(words) <= set().union(*_sorts(usual)) else latest
    wanted = [sort.intersection(words) or sort for sort in (names, *others)]
    kinds = [kind for kind in KINDS[version] if all(map(set.__contains__, wanted, (kind.name, *kind)))]
    if not kinds:
        raise InputError(f"no problem is {' and '.join(words)} in v{version}; `tron-nlp collection` lists them")
    return version, kinds


def _sorts(version: int) -> list[set[str]]:
    """The names of its problems, and then the words of each sort."""
    return [{kind.name for kind in KINDS[version]}, *map(set, zip(*KINDS[version], strict=True))]


def generate(kind: Kind) -> Problem:
    family, grade = _FAMILIES[kind.family], _SIZES.index(kind.size.replace("coarse", "small"))
    rng = Random(100 * list(_FAMILIES).index(kind.family) + grade)
    layout = family.layout(family.sizes[grade], rng)
    route, limited = list(pairwise(layout.route)), kind.limit == "limited"
    roads = traffic.roads(layout, kind.model, rng, uncontrolled=set() if limited else set(route))
    route_ids = tuple(map(traffic.road_id, route))
    drive = sum(road.length for road in roads if road.id in route_ids) / traffic.SPEED
    interval, limit = _CONTROL_INTERVAL, family.barriers[grade] if limited else None
    horizon = interval * math.ceil((_SPARE_SECONDS[kind.aim] + _DRIVES[kind.aim] * drive) / interval)
    if kind.size == "coarse":
        (horizon, limit), roads = _COARSE_GOALS[kind.aim], _near_the_route(roads, route_ids)
        interval = horizon / _COARSE_INTERVALS
    price = _DELAY_PRICE if kind.aim == "arrival" else Goal.delay_price
    nodes = {node for link in layout.links for node in link}
    return Problem(
        roads=roads,
        goal=Goal(route=route_ids, horizon=horizon, max_barriers=limit, aim=kind.aim, delay_price=price),
        junctions=traffic.junctions(layout, kind.model, rng),
        name=kind.name,
        description=f"From version {1 if kind in _FIRST else 2} of the benchmark collection.",
        positions={node: point for node, point in layout.positions.items() if node in nodes},
        penalties=Penalties(staffing=_STAFFING * limited),
        numerics=Numerics(control_interval=interval),
        map=Map(units="si"),
        model=kind.model,
        signals=Signals(preempt=kind.aim == "arrival" and kind.size != "coarse" and bool(layout.signals)),
    )


def _near_the_route(roads: tuple[Road, ...], route: tuple[str, ...]) -> tuple[Road, ...]:
    """Only the roads that are fewest turns upstream of the route may be shut."""
    near = [road for road in roads if road.id in route]
    for road in near:  # the list grows
        near += [other for other in roads if other.end == road.start and other.start != road.end and other not in near]
    return tuple(replace(road, controlled=road in near[:_COARSE_ROADS]) for road in roads)
