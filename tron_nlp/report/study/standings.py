"""Each solver's runs on each case, gathered over seeds and put in order of merit."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tron_nlp.protocol.score import costs_agree
from tron_nlp.study.profiles import Trace, Traces
from tron_nlp.study.results_table import Run
from tron_nlp.study.stored import StudyResult
from tron_nlp.study.study import Known, Reference, is_new_record

ABOVE_LIMIT, FAILED, NEW_RECORD = "†", "‡", "★"
_EMPTY = 1e-8  # of the cost with no barriers


class Spread(NamedTuple):
    """Of a figure over seeds."""

    median: float
    least: float
    greatest: float


@dataclass(frozen=True)
class Standing:
    """One solver on one case."""

    solver: str
    traces: Sequence[Trace]
    is_binary: bool = False  # whether the solver gave only 0/1 plans, on every case

    @property
    def runs(self) -> list[Run]:
        return [trace.run for trace in self.traces]

    @cached_property
    def counted(self) -> list[Trace]:
        """What the medians are taken over: the runs that finished, or else those that failed."""
        return [trace for trace in self.traces if not trace.run.failed] or list(self.traces)

    def spread(self, figure: str) -> Spread | None:
        values = [value for trace in self.counted if (value := getattr(trace.run, figure)) is not None]
        return Spread(statistics.median(values), min(values), max(values)) if values else None

    @property
    def cost(self) -> float:
        return spread.median if (spread := self.spread("value")) else math.inf

    @property
    def start(self) -> str:
        return ", ".join(dict.fromkeys(run.start for run in self.runs))

    @property
    def above_limit(self) -> bool:
        return any(trace.run.keeps_limit is False for trace in self.counted)

    @property
    def failures(self) -> int:
        return sum(run.failed for run in self.runs)

    @property
    def marks(self) -> str:
        return ABOVE_LIMIT * self.above_limit + FAILED * bool(self.failures)

    @property
    def rank(self) -> tuple[bool, bool, bool, float]:
        """A control that breaks the limit never comes before one that keeps it."""
        return self.cost == math.inf, self.above_limit, bool(self.failures), self.cost

    @property
    def typical(self) -> Trace | None:
        """The run of median cost; of two, the worse."""
        scored = sorted((t for t in self.counted if t.run.value is not None), key=lambda t: t.run.value or 0)
        return scored[len(scored) // 2] if scored else None


@dataclass(frozen=True)
class Quoted:
    """A reference's figures for one case."""

    label: str
    cost: float
    peak_barriers: float | None
    marks: str


@dataclass(frozen=True)
class Contest:
    """One case, with its solvers in the study's order."""

    case: str
    max_barriers: int | None
    standings: Sequence[Standing]
    quoted: Sequence[Quoted]
    known: Known | None
    is_timed: bool  # whether its costs are clear times

    @cached_property
    def uncontrolled_cost(self) -> float | None:
        costs = (run.uncontrolled_value for standing in self.standings for run in standing.runs)
        return next((cost for cost in costs if cost is not None), None)

    @property
    def ranked(self) -> list[Standing]:
        return sorted(self.standings, key=lambda standing: standing.rank)

    @cached_property
    def winners(self) -> set[str]:
        """The solvers of least median cost, among those whose runs all finished and kept the limit."""
        leader = self.ranked[0]
        return {
            standing.solver
            for standing in self.standings
            if not (standing.marks or leader.marks)
            and costs_agree(standing.cost, leader.cost, self.uncontrolled_cost or 0)
        }

    def record(self, *, binary: bool | None) -> float | None:
        return None if self.known is None else self.known.record(binary=binary)

    def gap(self, standing: Standing, cost: float | None = None) -> float | None:
        """The share of the record's gain over no barriers that a cost misses; by default the median cost."""
        record, cost = self.record(binary=standing.is_binary), standing.cost if cost is None else cost
        if record is None or cost == math.inf:
            return None
        free = self.uncontrolled_cost or 0
        return (cost - record) / (max(free - record, 0) or free or 1)

    def ratio(self, standing: Standing, cost: float | None = None) -> float | None:
        """Likewise, the cost divided by the record. A route that is as good as empty counts as at `_EMPTY`."""
        record, cost = self.record(binary=standing.is_binary), standing.cost if cost is None else cost
        least = _EMPTY * (self.uncontrolled_cost or 1)
        return None if record is None or cost == math.inf else max(cost, least) / max(record, least)

    @cached_property
    def record_breakers(self) -> list[str]:
        """The solvers with a valid run that beats the best known value."""
        return [
            standing.solver
            for standing in self.standings
            if any(trace.valid and self._is_record(trace.run) for trace in standing.traces)
        ]

    def _is_record(self, run: Run) -> bool:
        record = self.record(binary=run.binary)
        return record is not None and is_new_record(run.value or 0, record, run.uncontrolled_value or 0)


def read_traces(study: StudyResult) -> Traces:
    traces: dict[str, dict[str, list[Trace]]] = {}
    for run in study.runs:
        steps = [step for step in study.history(run) if step.is_best and step.value is not None]
        best_known = study.known[run.case].record(binary=False) if run.case in study.known else math.inf
        trace = Trace(run, study.problem(run.case), steps, best_known)
        traces.setdefault(run.case, {}).setdefault(run.solver, []).append(trace)
    return traces


def contests(study: StudyResult, traces: Traces) -> list[Contest]:
    found, kinds = [], dict[str, set[bool | None]]()
    for run in (run for run in study.runs if run.value is not None):
        kinds.setdefault(run.solver, set()).add(run.binary)
    for case, by_solver in traces.items():
        limit = study.problem(case).goal.max_barriers
        quoted = [_quoted(reference, case, limit) for reference in study.references if case in reference.route_cost]
        standings = [Standing(solver, seeds, kinds.get(solver) == {True}) for solver, seeds in by_solver.items()]
        found.append(
            Contest(case, limit, standings, quoted, study.known.get(case), not study.problem(case).aim.ranks_by_cost)
        )
    return found


def _quoted(reference: Reference, case: str, limit: int | None) -> Quoted:
    peak = reference.peak_barriers.get(case)
    above = limit is not None and peak is not None and peak > limit
    return Quoted(reference.label, reference.route_cost[case], peak, ABOVE_LIMIT * above)
