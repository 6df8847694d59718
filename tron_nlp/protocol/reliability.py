"""How a plan fares in traffic states that no search has seen."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.systems import system_of
from tron_nlp.problem.ensemble import traffic_state
from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.engine import default_threads, make_engine
from tron_nlp.sweep.simulation import simulate

_MOST_STATES, _FEWEST_STATES = 200, 30  # for 95% intervals of at most ±7 and ±17 points
_WORK = 2e8  # in steps of one cell: a second or two. A count, so that every machine draws the same states
_LIKELY = 0.9
_ROUNDING = 1e-12  # the last time of the mesh may pass the horizon by this
_NORMAL_95 = 1.959964


@dataclass(frozen=True)
class Reliability:
    share: float
    interval: tuple[float, float]
    states: int
    likely_clear_time: float | None  # by when nine states in ten are clear


def reliability(problem: Problem, control: Array, clear_time: float | None) -> Reliability:
    """A plan holds if the route is clear by the departure that it promises; under "arrival", if it does no harm."""
    work = problem.mesh.cells * problem.mesh.steps + system_of(problem).road_work * len(problem.roads)
    count = min(_MOST_STATES, max(_FEWEST_STATES, 10 * int(_WORK / work / 10)))
    if problem.aim.follows_ambulance:  # each state takes two runs, and the dispatcher is waiting
        count = _FEWEST_STATES

    due = problem.aim.departure(clear_time) * (1 + _ROUNDING)

    def tried_in(number: int) -> tuple[float, bool]:
        """The clear time, and whether the plan holds."""
        state = traffic_state(problem, number, purpose="judge")
        if problem.aim.follows_ambulance:
            return math.inf, not control.any() or _does_no_harm(state, control)
        time = simulate(state, control).clear_time
        return (math.inf, False) if time is None else (time, time <= due)

    if default_threads() > 1 and make_engine(problem, 0.0, "auto", None).name == "compiled":
        with ThreadPoolExecutor(2) as pool:  # Python draws one state while the kernels run another
            tried = sorted(pool.map(tried_in, range(count)))
    else:
        tried = sorted(map(tried_in, range(count)))
    on_time, likely = sum(holds for _, holds in tried), tried[math.ceil(_LIKELY * count) - 1][0]
    return Reliability(on_time / count, wilson_interval(on_time, count), count, likely if likely < math.inf else None)


def _does_no_harm(state: Problem, control: Array) -> bool:
    engine = make_engine(state)
    weights, end = engine.system.cost_weights, engine.initial_state()[np.newaxis]
    engine.advance(control, 0, state.mesh.steps, end)
    return bool(weights @ end[0, : len(weights)] <= weights @ engine.idle_end())


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% confidence interval for a share."""
    z = _NORMAL_95
    middle, spread = successes + z**2 / 2, z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4)
    low, high = ((middle + sign * spread) / (trials + z**2) for sign in (-1, 1))
    return (low if successes else 0.0), (high if successes < trials else 1.0)
