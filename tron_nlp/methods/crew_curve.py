"""How many crews are needed: the best plan for each barrier limit."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Array, Natural, checked
from tron_nlp.methods.solve import solve
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.status import Status

MOST_CREWS = 12
_WORTH_A_CREW = 0.01  # of the cost, under "arrival"


def crew_curve(
    problem: Problem,
    limits: Iterable[int] | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    callback: Callable[[Result], None] | None = None,
    **options: Any,
) -> list[Result]:
    """`auto` for each barrier limit in rising order, each from the plan before, so that the cost never rises.

    Ctrl-C returns the results so far.

    Args:
        problem: The case. With `[crews]`, each limit is their count.
        limits: The numbers of barriers. Default: from 0 until the route is clear or, for "arrival", until two more
            crews have gained under 1%; to 12 at most.
        time_limit: In seconds, for each limit. Default none.
        seed: Default 0.
        callback: Called with each result. Default none.
        **options: Those of `auto`, and `initial_control` for the first limit.
    """
    given = None if limits is None else sorted(set(checked("limits", tuple[Natural, ...], limits)))
    if given == []:
        raise InputError("give at least one barrier limit")
    results: list[Result] = []
    start: Array | None = options.pop("initial_control", None)
    for limit in given or count():
        limited = problem.with_settings(max_barriers=limit)
        results.append(result := solve(limited, time_limit=time_limit, seed=seed, initial_control=start, **options))
        start = result.control
        if callback is not None:
            callback(result)
        needed, spare = crews_needed(results), 2 * problem.aim.follows_ambulance
        enough = limit >= min(MOST_CREWS, problem.controlled.sum(), math.inf if needed is None else needed + spare)
        if result.status == Status.INTERRUPTED or (given is None and enough):
            break
    return results


def crews_needed(results: Sequence[Result]) -> int | None:
    """The fewest that clear the route or, under "arrival", whose plan is within 1% of the best."""
    if results[0].problem.aim.follows_ambulance:
        enough = [result for result in results if result.route_cost <= (1 + _WORTH_A_CREW) * results[-1].route_cost]
    else:
        enough = [result for result in results if result.clear_time is not None]
    return enough[0].problem.goal.max_barriers if enough else None
