"""A result in a few readable lines."""

from tron_nlp.cli.console import say, say_table
from tron_nlp.problem.problem import Problem
from tron_nlp.solvers.result import Result

_MOST_TIMETABLE_ROWS = 25


def _time(problem: Problem, time: float) -> str:
    return f"{time:.0f} s" if problem.map.units == "si" and problem.mesh.interval_length >= 1 else f"{time:.4g}"


def say_result(result: Result) -> None:
    problem, limit = result.problem, result.problem.goal.max_barriers
    rows = []
    if problem.route:
        clear = "not by the horizon" if result.clear_time is None else f"from {_time(problem, result.clear_time)}"
        rows += [
            ("route cost", f"{result.route_cost:.6g} (with no barriers: {result.uncontrolled_cost:.6g})"),
            ("vehicles left", f"{result.vehicles_left:.4g} on the route at {_time(problem, problem.goal.horizon)}"),
            ("route clear", clear),
        ]
    against = "" if limit is None else f" ({'limit' if result.keeps_limit else 'ABOVE the limit of'} {limit})"
    rows += [
        ("barriers", f"at most {result.peak_barriers:.4g} at once{against}, {result.switches} switches"),
        ("vehicles held up", f"{result.vehicles_held_up:.4g}, against no barriers"),
    ]
    say_table(rows, "  ")
    _say_timetable(result)


def _say_timetable(result: Result) -> None:
    problem, closures = result.problem, result.timetable
    if not closures:
        return
    shown = closures[:_MOST_TIMETABLE_ROWS]
    columns = [["road", *(closure.road for closure in shown)]]
    if any(closure.name for closure in shown):
        columns.append(["street", *(closure.name for closure in shown)])
    columns.append(["up at", *(_time(problem, closure.up) for closure in shown)])
    columns.append(["down at", *(_time(problem, closure.down) for closure in shown)])
    if any(closure.strength < 0.995 for closure in shown):
        columns.append(["strength", *(f"{closure.strength:.2f}" for closure in shown)])
    say()
    say_table(zip(*columns, strict=True), "  ")
    if len(closures) > len(shown):
        say(f"  and {len(closures) - len(shown)} more, which --out saves in timetable.csv")
