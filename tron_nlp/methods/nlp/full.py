"""A level on the full transcription."""

from dataclasses import replace

import casadi as ca
import numpy as np

from tron_nlp.methods.nlp.level import Level, Start
from tron_nlp.methods.nlp.numbering import Order
from tron_nlp.methods.nlp.run import Options, Solution, merged, run
from tron_nlp.methods.nlp.transcription import Transcription

_TUNING = {"mumps_pivot_order": 5}  # METIS: nested dissection suits a grid in space and time
_UNDAMPED = {"theta_max_fact": 1.0}  # far from a true trajectory the smoothed model has poles
_DAMPED = {
    "mumps_mem_percent": 100,  # few pivots are delayed; the default reserves gigabytes
    "min_refinement_steps": 0,  # refine a step only where its residual calls for it
}


def solve(level: Level, start: Start, solver: str = "ipopt", nlpsol: Options | None = None) -> Solution:
    """The solution holds the controls and the multipliers of their limits, like that of a level on the controls."""
    task = level.task
    with task.setting_up():
        control, limit_multipliers = level.interior(start)
        controls = replace(level.controls, problem=level.problem)
        order: Order = "stage" if solver == "fatrop" else "kind"
        nlp = Transcription(controls, level.smoothing, control, order, free=level.damping > 0)
        task.check()
        derivatives = nlp.derivatives
        task.check()
        if solver == "ipopt":
            options = merged(derivatives, level.ipopt_options(_TUNING | (_DAMPED if level.damping else _UNDAMPED)))
            if level.damping:
                options["hess_lag"] = _damped(nlp, level.damping)
            warm = nlp.multipliers(nlp.x0, limit_multipliers)
        else:
            # An active-set method takes complementarity on trust, so multipliers of bounds would stop it at once.
            options, warm = nlp.fatrop if solver == "fatrop" else {}, {"lam_g0": nlp.multipliers(nlp.x0)["lam_g0"]}
        task.count(simulations=1, gradients=1)
        task.check()
    own, options = nlp.places.control.ravel(), merged(options, nlpsol or {})
    solution = run(
        task, solver, nlp.nlp, nlp.arguments | warm, options, lambda x: level.report(x[own]), [], counted=True
    )
    return replace(solution, x=solution.x[own], multipliers=solution.multipliers[nlp.places.limit])


def _damped(nlp: Transcription, damping: float) -> ca.Function:
    """The Hessian with Levenberg's term on the states. It shortens the steps, and leaves the test of optimality alone.

    Where the cost does not depend on a queue, Newton's step would move the queue's end by many cells. The linearised
    model holds for about one.
    """
    exact, diagonal = nlp.derivatives["hess_lag"], np.zeros(nlp.places.variables)
    diagonal[nlp.places.state[1:]] = damping
    inputs = exact.mx_in()
    return ca.Function(exact.name(), inputs, [exact(*inputs) + ca.diag(ca.sparsify(ca.DM(diagonal)))])
