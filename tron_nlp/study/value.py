"""The one number by which a study compares controls, whichever the case's aim."""

from numpy.typing import ArrayLike

from tron_nlp.problem.problem import Problem
from tron_nlp.sweep.simulation import simulate


def value_of(problem: Problem, control: ArrayLike | None, uncontrolled_cost: float) -> float:
    run = simulate(problem, control)
    return problem.aim.value(run.route_cost, run.clear_time, uncontrolled_cost)
