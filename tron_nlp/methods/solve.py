"""Running one solver on one problem."""

import inspect
import logging
import os
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.progress import Progress
from tron_nlp.files.schema import Array, Count, Natural, NonNegative, checked
from tron_nlp.methods.affordable import require_time
from tron_nlp.methods.registry import INITIAL_CONTROL, METHODS, configure, name_of, options_of, solver_class
from tron_nlp.problem.control import BOUND_TOLERANCE, as_control
from tron_nlp.problem.control_file import load_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ledger import Iterate, Ledger, Observer, Stop
from tron_nlp.protocol.loading import imports_off
from tron_nlp.protocol.provenance import plain, versions
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.score import graded
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Solver, Task
from tron_nlp.sweep.meter import metering, unmetered

MAX_EVALUATIONS = "max_evaluations"
_PROTOCOL = Path(inspect.getfile(Task)).parent  # an error raised there is shown at the line that called it


def solve(
    problem: Problem,
    method: str | Solver = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    callback: Observer | bool | None = None,
    **options: Any,
) -> Result:
    """Find a control. Ctrl-C and a solver's exception both give a result, with the status to match.

    Args:
        problem: The case. It needs a route.
        method: A method's name, `module:Class`, or a solver object. Default "auto".
        time_limit: In seconds; loading and scoring are apart. Default: the method's own stopping rule.
        seed: For the method's random numbers. Default 0.
        callback: Called as `callback(iterate, control, is_best)` for each row of the history. True shows a line of
            progress, in a terminal or a notebook. Default none.
        **options: A named method's options, over those of the case's `[solvers.NAME]`. Every method takes
            `initial_control`: a number, an array or a control file. For a method with no such option of its own,
            `max_evaluations` is a budget of simulations and gradients.
    """
    if callback is True:
        with Progress() as line:
            return solve(problem, method, time_limit=time_limit, seed=seed, callback=shown_on(line), **options)
    started = time.perf_counter()
    require_route(problem)
    time_limit, seed = checked("time_limit", NonNegative | None, time_limit), checked("seed", Natural, seed)
    is_own = isinstance(method, str) and MAX_EVALUATIONS in inspect.signature(solver_class(method)).parameters
    budget = None if is_own else checked(MAX_EVALUATIONS, Count | None, options.pop(MAX_EVALUATIONS, None))
    if isinstance(method, str):
        solver, start = configure(problem, method, options)
    else:
        solver, start = method, options.pop(INITIAL_CONTROL, None)
        if options or isinstance(solver, type) or not hasattr(solver, "solve"):
            raise InputError("give a method's name with options, or a solver object that has its options already")
    terms = Terms(seed=seed, time_limit=time_limit, max_evaluations=budget, started=started)
    return run_solver(problem, solver, start, options, terms, callback or None)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Under which a solver runs."""

    seed: int
    time_limit: float | None
    max_evaluations: int | None
    started: float  # when its loading began, by `time.perf_counter`
    in_study: bool = False


def run_solver(
    problem: Problem, solver: Solver, start: Any, options: Mapping[str, Any], terms: Terms, observer: Observer | None
) -> Result:
    """`start` is the initial control as it was given. `options` are for the record."""
    initial = _initial_control(problem, start)
    ledger = Ledger(problem, terms.time_limit, observer, terms.max_evaluations)
    ledger.by_rank |= terms.in_study
    preparation = time.perf_counter() - terms.started
    task = Task(problem, initial, terms.seed, ledger=ledger)
    if terms.time_limit is not None:
        with ledger.clock.apart("loading"):
            require_time(task.objective, terms.time_limit)
    status = _run(solver, task, ledger, terms.in_study)
    recorded = {**options, **options_of(solver), INITIAL_CONTROL: start}
    settings = {"seed": terms.seed, "time_limit": terms.time_limit, "options": plain(recorded)}
    if terms.max_evaluations is not None:
        settings[MAX_EVALUATIONS] = terms.max_evaluations
    return _conclude(task, ledger, name_of(solver), status, settings, preparation)


def shown_on(line: Progress) -> Observer:
    return lambda row, *_: line.show(f"{row.seconds:.1f} s, iteration {row.iterate}: route cost {row.route_cost:.6g}")


def evaluate(problem: Problem, control: Array | None) -> Result:
    """A given control as a result, so that it can be saved and reported like one."""
    task = Task(problem, control, ledger=(ledger := Ledger(problem)))
    task.message = "The control was given."
    return _conclude(task, ledger, "simulate", Status.CONVERGED, {}, 0.0)


def require_route(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as load_case gives, not {shown(problem)}")
    if not problem.route:
        raise InputError(
            f'case {shown(problem.name)} has no route to clear. Add route = ["a road id", ...] under [goal], '
            "or import it again with --route, --street, or --from and --to"
        )


def _initial_control(problem: Problem, start: Any) -> Array | None:
    with located(INITIAL_CONTROL):
        if isinstance(start, str | os.PathLike):
            return load_control(problem, start)
        return None if start is None else as_control(problem, start)


def _run(solver: Solver, task: Task, ledger: Ledger, owns_process: bool) -> Status:
    try:
        with metering(ledger.see, every_thread=owns_process), imports_off(ledger.clock):
            ending = solver.solve(task)
        if not isinstance(ending, str | None):
            raise TypeError("solve must return a Status or None, and give its controls to task.report")
        status = Status(ending or Status.CONVERGED)
        if not ledger.history:
            task.message = task.message or "The solver reported no control."
            return Status.FAILED
    except Stop as stop:
        return stop.status
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    except InputError:
        raise
    except Exception as error:
        if isinstance(cause := error.__cause__ or error.__context__, Stop):  # a library has wrapped it
            return cause.status
        logging.getLogger("tron_nlp").info("The solver raised an exception", exc_info=True)
        frames = traceback.extract_tb(error.__traceback__)
        frame = next(frame for frame in reversed(frames) if Path(frame.filename).parent != _PROTOCOL)
        task.message = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
        return Status.OUT_OF_MEMORY if isinstance(error, MemoryError) else Status.FAILED
    return status


def _passed_over(ledger: Ledger, best: Iterate) -> float:
    """The peak of the control of least objective, if it lost by being above the limit; else 0."""
    least, limit = min(ledger.history, key=lambda row: row.objective), ledger.problem.goal.max_barriers
    is_above = limit is not None and least.peak_barriers > max(limit, best.peak_barriers) + BOUND_TOLERANCE
    return least.peak_barriers * is_above


def _conclude(
    task: Task, ledger: Ledger, method: str, status: Status, settings: dict[str, Any], preparation: float
) -> Result:
    seconds, counts, ledger.closed = ledger.clock.seconds, ledger.account.counts, True
    with task.deferring_interrupts(), metering(unmetered):  # what was found is not lost to a Ctrl-C now
        if not ledger.history:
            ledger.observer = None
            ledger.record(task.initial_control, None, keep=True)
        assert ledger.best is not None
        assert ledger.last is not None
        best, control = ledger.best
        grade = graded(ledger.uncontrolled, control, ledger.best_lambda_norm)
        if method in METHODS and task.proved_bound > (grade.lower_bound or 0):
            value = task.problem.aim.value(grade.route_cost, grade.clear_time, grade.uncontrolled_cost)
            grade = replace(grade, lower_bound=min(task.proved_bound, value))
    shortfall = task.problem.aim.shortfall(grade.clear_time, grade.vehicles_left)
    message = task.message or f"{status.message} {shortfall}".strip()
    if ledger.by_rank and (excess := _passed_over(ledger, best)):
        message += f" A control with a lower objective was passed over, since it has {excess:.6g} barriers at once."
    return Result(
        **vars(grade),
        method=method,
        status=Status.INTERRUPTED if ledger.interrupted else status,
        message=message,
        seconds=seconds,
        setup_seconds=preparation + ledger.clock.spent["setup"] + ledger.clock.spent["loading"],
        simulations=counts.simulations,
        gradients=counts.gradients,
        best_iterate=best.iterate,
        settings=settings,
        versions=versions()
        | {"backend": task.objective.backend}
        | ({"linear_solver": str(task.linear_solver)} if task.linear_solver else {}),
        problem=task.problem,
        control=control,
        last_control=ledger.last,
        history=tuple(ledger.history),
    )
