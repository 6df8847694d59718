"""Traffic for a bare map: quickest paths between seeded origins and destinations, scaled to a load."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import dijkstra

from tron_nlp.files.schema import Array
from tron_nlp.importers.street_model import lights
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.trips import Path, incidence, turns_taken
from tron_nlp.importers.street_model.turn_rules import TurnRule
from tron_nlp.model.street.gaps import GAP_HEADWAYS, gap_factor

_MOST_SATURATION = 0.7  # of any road's or turn's capacity, which leaves some room for diverted traffic
_MOST_AT_SIGNALS = 0.9  # of what a timed green lets through: the most that engineers design for
_DESTINATIONS = 300
_TREE_VALUES = 10_000_000  # destinations times links, which bounds the time and the memory on a large map
_TRIPS = (2_000, 10_000)
_INNER_TRIPS = 0.1  # the share of trips that start, and of those that end, along a street and not at its far end
_ROUNDS = 40
_MOST_RAISED = 4.0  # times the even scale: by so much may trips on quiet roads make up for those held back


def seeded_trips(graph: Graph, seed: int) -> tuple[list[Path], Array]:
    """Paths, and their relative flows. Large, fast roads at the rim of the map bring and take the most."""
    random, count = np.random.default_rng(seed), len(graph.links)
    leads_on = {start for start, _ in graph.turn_index.keys() - graph.u_turns}
    origins = _weights(graph, np.array(graph.on_rim))
    ends, end_weights = _sample(
        _weights(graph, np.array([link not in leads_on for link in range(count)])),
        max(10, min(_DESTINATIONS, _TREE_VALUES // count)),
        random,
    )
    _, onward = dijkstra(graph.matrix(graph.values("time")).T, indices=ends, return_predecessors=True)

    # Every link starts a trip, as far as their number allows, so that a count on any road can be met.
    trips = int(np.clip(3 * count, *_TRIPS))
    repeats = np.floor(origins * trips + random.random(count)).astype(int) + (count <= trips)
    starts = np.repeat(np.arange(count), repeats)
    reachable = np.cumsum((onward[:, starts] >= 0) * end_weights[:, np.newaxis], axis=0)
    trees = (reachable < random.random(len(starts)) * reachable[-1]).sum(axis=0)
    flows: dict[tuple[int, ...], float] = {}
    for tree in np.unique(trees):
        next_link = onward[tree].tolist()
        for start in starts[trees == tree].tolist():
            links = [start]
            while (link := next_link[links[-1]]) >= 0:
                links.append(link)
            flows[tuple(links)] = flows.get(tuple(links), 0.0) + origins[start] / repeats[start]
    return [Path(links, len(links)) for links in flows], np.array(list(flows.values()))


def _weights(graph: Graph, at_rim: Array) -> Array:
    inner, outer = graph.values("length") + 1e-9, at_rim * graph.values("capacity") * graph.values("speed") ** 2
    weights = _INNER_TRIPS * inner / inner.sum() + (1 - _INNER_TRIPS) * outer / (outer.sum() or 1)
    return np.asarray(weights / weights.sum())


def _sample(weights: Array, size: int, random: np.random.Generator) -> tuple[list[int], Array]:
    """Duffield, Lund and Thorup's priority sampling: few items, whose new weights stand for all."""
    priorities = weights / (1 - random.random(len(weights)))
    order = np.argsort(-priorities)
    threshold = priorities[order[size]] if size < len(order) else 0
    return order[:size].tolist(), np.maximum(weights[order[:size]], threshold)


class Saturation:
    """How full the turns are, and the approaches to timed signals, for given turning flows."""

    def __init__(self, graph: Graph, rules: Mapping[Pair, TurnRule]) -> None:
        capacity, self._starts, self._count = graph.values("capacity"), graph.turn_ends[0], len(graph.links)
        self._green = np.maximum([lights.mean_green(rule.green, rule.cycle) for rule in rules.values()], 1e-6)
        self.timed = np.array([isinstance(rule.green, tuple) for rule in rules.values()], dtype=bool)
        self._own = np.minimum([rule.capacity for rule in rules.values()], capacity[self._starts])
        self._of_road = self._own / capacity[self._starts]
        majors = [[graph.turn_index[major] for major in rule.yields_to] for rule in rules.values()]
        self._majors = incidence(majors, len(rules))
        # A timed stream comes all in its green, and is the denser for it.
        bunching = np.where(self.timed, self._green, 1)
        self._hindrance = GAP_HEADWAYS * (graph.values("lanes") / capacity)[self._starts] / bunching

    def of_turns(self, turning: Array) -> Array:
        """At a timed signal, an approach's turns also share its green: none is less full than all together."""
        alone = turning / (self._own * self._green * gap_factor(self._majors @ (self._hindrance * turning)))
        together = np.bincount(self._starts, alone * self._of_road, self._count)[self._starts]
        return np.asarray(np.where(self.timed, np.maximum(alone, together), alone))

    def green_needed(self, turning: Array) -> Array:
        """For each link, the share of the time in which its traffic could just pass."""
        alone = turning / (self._own * gap_factor(self._majors @ (self._hindrance * turning)))
        needed: Array = np.bincount(self._starts, alone * self._of_road, self._count).astype(float)
        np.maximum.at(needed, self._starts, alone)
        return needed


def scaled_to_load(
    graph: Graph, rules: Mapping[Pair, TurnRule], paths: Sequence[Path], flows: Array, load: float
) -> Array:
    """Flows whose mean share of the capacity, by length, is `load`, but for the trips that a bottleneck holds back."""
    if not load:
        return 0 * flows
    capacity, lengths = graph.values("capacity"), graph.values("length") + 1e-9
    on_links, on_turns = incidence([path.links for path in paths], len(capacity)), turns_taken(graph, paths)
    uses, loads = csr_array(hstack([on_links, on_turns])), on_links @ (lengths / capacity) / lengths.sum()
    saturation, most = Saturation(graph, rules), max(_MOST_SATURATION, min(load, 0.95))
    timed = np.concatenate([np.zeros(len(capacity), dtype=bool), saturation.timed])
    limits = np.where(timed, max(most, _MOST_AT_SIGNALS), most)

    def excess(flows: Array) -> Array:
        """For each path, the factor by which its fullest road or turn is too full; at least 1."""
        full = np.concatenate([on_links.T @ flows / capacity, saturation.of_turns(on_turns.T @ flows)]) / limits
        return np.maximum(np.maximum.reduceat(full[uses.indices], uses.indptr[:-1]), 1)

    even = flows = flows * load / (loads @ flows)
    for _ in range(_ROUNDS):
        flows = flows / np.sqrt(excess(flows))
        flows = np.minimum(flows * min(load / (loads @ flows), 1.1), _MOST_RAISED * even)
    return flows / excess(flows)


def load_of(graph: Graph, leaving: Array) -> float:
    return float(np.average(leaving / graph.values("capacity"), weights=graph.values("length") + 1e-9))
