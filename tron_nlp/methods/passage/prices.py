"""What the planner adds to a plan's cost for all that the model does not know."""

from dataclasses import dataclass
from functools import cached_property

from tron_nlp.methods.passage.rules import free_times
from tron_nlp.methods.search.energy import has_few_decisions
from tron_nlp.methods.search.plan import Plan, span, windows
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem

# All are shares of the drive on the empty route.
_MEASURE = 0.03  # on streets, a barrier or a green off the route must gain this: less does not carry over to a replay
_DURATION = 0.01  # for each such drive that a green lasts. The model's delay is often 0 where a replay's is not
_INSURANCE = 0.025  # a green on the route is worth this by itself, as the ambulance may come in another phase
_INSURED_LEAD = 0.5  # from so long before an unhindered ambulance; a later one is worth less in proportion
_BRIEF = 0.25  # a shorter barrier is priced twice: the model's drivers turn away at once, and real ones do not
_FLICKER = 1e-4  # off the streets
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Prices:
    problem: Problem

    @cached_property
    def on_streets(self) -> bool:
        problem = self.problem
        return problem.map.units == "si" and system_of(problem).meant_for_streets and not has_few_decisions(problem)

    @cached_property
    def measure(self) -> float:
        share = _MEASURE if self.on_streets else _TIE if has_few_decisions(self.problem) else _FLICKER
        return share * self.problem.aim.free_drive

    @cached_property
    def allowed_times(self) -> dict[int, int]:
        """For the barriers on a street route: they are down before the ambulance can be on the road before theirs."""
        problem, depart = self.problem, self.problem.goal.depart
        ends = (int(time / problem.mesh.interval_length + _TIE) for time in (depart, depart, *free_times(problem)))
        return {road: span(0, end) for road, end in zip(problem.route, ends, strict=False) if self.on_streets}

    def of(self, plan: Plan) -> float:
        return sum(self._of_window(column, *window) for column, times in plan.items() for window in windows(times))

    def _of_window(self, column: int, first: int, end: int) -> float:
        if not self.on_streets:
            return self.measure
        mesh, drive = self.problem.mesh, self.problem.aim.free_drive
        duration = (end - first) * mesh.interval_length
        if self.problem.columns.counted[column]:
            return self.measure * (1 + (duration < _BRIEF * drive))
        if column not in self._due or end < mesh.intervals:
            return self.measure + _DURATION * duration
        lead = max(self._due[column] - first * mesh.interval_length, 0)
        return _DURATION * lead - _INSURANCE * min(lead / _INSURED_LEAD, drive) + _FLICKER * drive

    @cached_property
    def _due(self) -> dict[int, float]:
        """By the columns of the route's greens."""
        green_of, times = self.problem.columns.green_of, zip(self.problem.route, free_times(self.problem), strict=True)
        return {green_of[road]: time for road, time in times if road in green_of}
