"""From the barriers that a search would like to those that the crews can put up."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from tron_nlp.methods.search.plan import Plan, span, windows
from tron_nlp.problem.crews import crew_times
from tron_nlp.problem.problem import Problem

_ROUNDING = 1e-10  # of an interval: a crew that is on time on paper is on time


class _Crew(NamedTuple):
    free_from: int
    lead: list[int]  # the intervals from then until each barrier can stand


class Driver:
    """Sends the crews to the closures of a plan, in order of time. A barrier goes up once its crew is ready."""

    def __init__(self, problem: Problem, roads: Sequence[int], shortest: int) -> None:
        """`roads` are those that may be shut, and no stretch may be under `shortest` intervals."""
        times, mesh = crew_times(problem, roads), problem.mesh
        in_intervals = np.ceil(np.vstack([times.between, times.first]) / mesh.interval_length - _ROUNDING)
        self._lead: list[list[int]] = np.minimum(in_intervals, mesh.intervals).astype(int).tolist()
        self._place = {road: place for place, road in enumerate(roads)}  # in `_lead`, where the crews' starts follow
        self._shortest, self._intervals = shortest, mesh.intervals
        self._ready_anywhere = not times.first.any()

    def driven(self, plan: Plan) -> Plan:
        """The plan with each closure cut to the time that a crew can give it."""
        crews = [_Crew(0, lead) for lead in self._lead[len(self._place) :]]
        closures = sorted((first, end, road) for road, times in plan.items() for first, end in windows(times))
        driven: Plan = {}
        for first, group in groupby(closures, key=itemgetter(0)):
            together = list(group)
            ready = [[crew.free_from + crew.lead[self._place[road]] for crew in crews] for _, _, road in together]
            for k, crew in self._matched(first, [end for _, end, _ in together], ready):
                _, end, road = together[k]
                up = max(first, ready[k][crew])
                if end - (up := up and max(up, self._shortest)) >= self._shortest:
                    driven[road] = driven.get(road, 0) | span(up, end)
                    crews[crew] = _Crew(end, self._lead[self._place[road]])
        return driven

    def _matched(self, first: int, ends: list[int], ready: list[list[int]]) -> Iterable[tuple[int, int]]:
        """(closure, crew) for closures due at `first`. The least time is lost; and of the crews that are on time,
        the one with least to spare goes, which leaves the others for later."""
        if first == 0 and self._ready_anywhere:
            return zip(range(len(ends)), range(len(ends)), strict=True)
        late = len(ends) * self._intervals + 1
        costs = [
            [late * (min(time, end) - first) - first if time > first else -time for time in times]
            for end, times in zip(ends, ready, strict=True)
        ]
        if len(ends) == 1:
            return [(0, costs[0].index(min(costs[0])))]
        from scipy.optimize import linear_sum_assignment  # slow to load

        return zip(*(indices.tolist() for indices in linear_sum_assignment(costs)), strict=True)
