"""Fixed-time programs for marked signals, sized to their flows by Webster's method (Traffic Signal Settings, 1958)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.importers.street_model import lights
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.stages import Stage
from tron_nlp.importers.street_model.steady import Saturation
from tron_nlp.importers.street_model.trips import Traffic
from tron_nlp.importers.street_model.turn_rules import TurnRule

# In seconds.
_BETWEEN_STAGES = 5  # amber and all red
_LEAST_GREEN = 10  # in which walkers cross the other street
_CYCLES = (60, 120)
_PART = 10.0  # metres; a queue is placed so finely


def timed(
    graph: Graph, rules: Mapping[Pair, TurnRule], stages: Mapping[int, Stage], turning: Array, seed: int
) -> dict[Pair, TurnRule]:
    """The rules with green windows for these turning flows. Crossings are not coordinated: each has a seeded offset."""
    ratios: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
    needed = Saturation(graph, rules).green_needed(turning)
    for link, (crossing, number) in stages.items():
        if number is not None:
            ratios[crossing][number] = max(ratios[crossing][number], needed[link])
    phases = np.random.default_rng(seed).random(len(stages))
    sized = dict(rules)
    for link, (crossing, number) in stages.items():
        cycle, windows = webster(*ratios[crossing])
        for end in graph.following[link] if number is not None else ():
            green, offset = (windows[number or 0],), float(int(phases[crossing] * cycle))
            sized[link, end] = replace(rules[link, end], green=green, cycle=cycle, offset=offset)
    return sized


def webster(first: float, second: float) -> tuple[float, list[tuple[float, float]]]:
    """The cycle (1.5 L + 5) / (1 − Y) and two greens in proportion, for each stage's flow over its saturation flow."""
    lost, total = 2 * _BETWEEN_STAGES, first + second
    cycle = round(np.clip((1.5 * lost + 5) / max(1 - total, 1e-9), *_CYCLES))
    share = first / total if total else 0.5
    green = round(np.clip(share * (cycle - lost), _LEAST_GREEN, cycle - lost - _LEAST_GREEN))
    return float(cycle), [(0.0, float(green)), (float(green + _BETWEEN_STAGES), float(cycle - _BETWEEN_STAGES))]


def with_queues(graph: Graph, rules: Mapping[Pair, TurnRule], traffic: Traffic) -> Traffic:
    """The traffic at time 0 holds, before each timed signal, the cars that its last red has stopped."""
    queues: dict[int, float] = defaultdict(float)
    for ((start, _), rule), flow in zip(rules.items(), traffic.flows.turning, strict=True):
        if isinstance(rule.green, tuple) and rule.cycle and flow:
            since_red = min((rule.offset - end) % rule.cycle for _, end in rule.green)
            red = rule.cycle * (1 - lights.mean_green(rule.green, rule.cycle))
            discharge = graph.links[start].capacity * flow / traffic.flows.leaving[start]
            queues[start] += max(flow * since_red - discharge * max(since_red - red, 0), 0)
    density = list(traffic.density)
    for link, queue in queues.items():
        parts = 1 + int(graph.links[link].length / _PART)
        vehicles = np.full(parts, density[link] * graph.links[link].length / parts)
        vehicles[-1] += queue
        density[link] = vehicles if queue else density[link]
    return replace(traffic, density=density)
