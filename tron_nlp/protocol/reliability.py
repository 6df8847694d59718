"""How a plan fares in traffic states that no search has seen."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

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
    """On time is by the departure that the plan promises."""
    work = problem.mesh.cells * problem.mesh.steps + system_of(problem).road_work * len(problem.roads)
    count = min(_MOST_STATES, max(_FEWEST_STATES, 10 * int(_WORK / work / 10)))

    def clear_time_in(number: int) -> float:
        time = simulate(traffic_state(problem, number, purpose="judge"), control).clear_time
        return math.inf if time is None else time

    if default_threads() > 1 and make_engine(problem, 0.0, "auto", None).name == "compiled":
        with ThreadPoolExecutor(2) as pool:  # Python draws one state while the kernels run another
            times = sorted(pool.map(clear_time_in, range(count)))
    else:
        times = sorted(map(clear_time_in, range(count)))
    due = problem.aim.departure(clear_time) * (1 + _ROUNDING)
    on_time, likely = sum(bool(time <= due) for time in times), times[math.ceil(_LIKELY * count) - 1]
    return Reliability(on_time / count, wilson_interval(on_time, count), count, likely if likely < math.inf else None)


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% confidence interval for a share."""
    z = _NORMAL_95
    middle, spread = successes + z**2 / 2, z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4)
    low, high = ((middle + sign * spread) / (trials + z**2) for sign in (-1, 1))
    return (low if successes else 0.0), (high if successes < trials else 1.0)
