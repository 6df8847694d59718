"""Running one solver on one problem."""

import logging
import os
import time
import traceback
from pathlib import Path
from typing import Any

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.progress import Progress
from tron_nlp.files.schema import Array, Natural, NonNegative, checked
from tron_nlp.methods.affordable import require_time
from tron_nlp.methods.registry import INITIAL_CONTROL, configure, name_of, options_of
from tron_nlp.problem.control import as_control
from tron_nlp.problem.control_file import load_control
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.ledger import Ledger, Observer, Stop
from tron_nlp.protocol.provenance import plain, versions
from tron_nlp.protocol.result import Result
from tron_nlp.protocol.score import graded
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Solver, Task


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
        time_limit: In seconds; compiling and scoring are apart. Default: the method's own stopping rule.
        seed: For the method's random numbers. Default 0.
        callback: Called as `callback(iterate, control, is_best)` for each row of the history. True shows a line of
            progress, in a terminal or a notebook. Default none.
        **options: A named method's options, over those of the case's `[solvers.NAME]`. Every method takes
            `initial_control`: a number, an array or a control file.
    """
    if callback is True:
        with Progress() as line:
            return solve(problem, method, time_limit=time_limit, seed=seed, callback=shown_on(line), **options)
    started = time.perf_counter()
    require_route(problem)
    time_limit, seed = checked("time_limit", NonNegative | None, time_limit), checked("seed", Natural, seed)
    if isinstance(method, str):
        solver, start = configure(problem, method, options)
    else:
        solver, start = method, options.pop(INITIAL_CONTROL, None)
        if options or isinstance(solver, type) or not hasattr(solver, "solve"):
            raise InputError("give a method's name with options, or a solver object that has its options already")
    initial, ledger = _initial_control(problem, start), Ledger(problem, time_limit, callback or None)
    preparation = time.perf_counter() - started
    task = Task(problem, initial, seed, ledger=ledger)
    if time_limit is not None:
        with ledger.clock.apart("compiling"):
            require_time(task.objective, time_limit)
    status = _run(solver, task, ledger)
    recorded = options | options_of(solver) | {INITIAL_CONTROL: start}
    settings = {"seed": seed, "time_limit": time_limit, "options": plain(recorded)}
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


def _run(solver: Solver, task: Task, ledger: Ledger) -> Status:
    try:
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
        logging.getLogger("tron_nlp").info("The solver raised an exception", exc_info=True)
        frame = traceback.extract_tb(error.__traceback__)[-1]
        task.message = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
        return Status.OUT_OF_MEMORY if isinstance(error, MemoryError) else Status.FAILED
    return status


def _conclude(
    task: Task, ledger: Ledger, method: str, status: Status, settings: dict[str, Any], preparation: float
) -> Result:
    seconds = ledger.clock.seconds
    with task.deferring_interrupts():  # what was found is not lost to a Ctrl-C now
        if not ledger.history:
            ledger.observer = None
            ledger.record(task.initial_control, None, keep=True)
        assert ledger.best is not None
        assert ledger.last is not None
        best, control = ledger.best
        grade = graded(ledger.uncontrolled, control, ledger.best_lambda_norm)
    shortfall = task.problem.aim.shortfall(grade.clear_time, grade.vehicles_left)
    message = task.message or f"{status.message} {shortfall}".strip()
    return Result(
        **vars(grade),
        method=method,
        status=Status.INTERRUPTED if ledger.interrupted else status,
        message=message,
        seconds=seconds,
        setup_seconds=preparation + ledger.clock.spent["setup"] + ledger.clock.spent["compiling"],
        simulations=ledger.simulations,
        gradients=ledger.gradients,
        best_iterate=best.iterate,
        settings=settings,
        versions=versions() | {"backend": task.objective.backend},
        problem=task.problem,
        control=control,
        last_control=ledger.last,
        history=tuple(ledger.history),
    )
