"""Optimal barrier plans for clearing a route through road traffic.

The names in `__all__` are the whole public interface. Each is imported on first use.
"""

import importlib
from typing import TYPE_CHECKING

from tron_nlp.problem.version import __version__

if TYPE_CHECKING:
    from tron_nlp.importers import import_network
    from tron_nlp.model.step import jacobians
    from tron_nlp.problem.case_file import case_names, load_case, save_case
    from tron_nlp.problem.control_file import load_control, save_control
    from tron_nlp.problem.errors import InputError
    from tron_nlp.problem.grid import street_grid
    from tron_nlp.problem.network import Junction, Road
    from tron_nlp.problem.problem import Goal, Map, Numerics, Penalties, Problem
    from tron_nlp.solvers.descent import FP, GD, GDFP
    from tron_nlp.solvers.result import Result, load_result
    from tron_nlp.solvers.solve import solve
    from tron_nlp.solvers.status import Status
    from tron_nlp.solvers.task import Solver, Task
    from tron_nlp.sweep.objective import Objective
    from tron_nlp.sweep.simulation import Simulation, simulate

_HOMES = {
    "model.step": "jacobians",
    "problem.case_file": "case_names load_case save_case",
    "problem.control_file": "load_control save_control",
    "problem.errors": "InputError",
    "problem.grid": "street_grid",
    "problem.network": "Junction Road",
    "problem.problem": "Goal Map Numerics Penalties Problem",
    "solvers.auto": "Auto",
    "solvers.cordon": "Cordon",
    "solvers.crews": "crew_curve",
    "solvers.descent": "FP GD GDFP",
    "solvers.ipopt": "Ipopt",
    "solvers.ipopt_reduced": "IpoptReduced",
    "solvers.lbfgsb": "LBFGSB",
    "solvers.result": "Result load_result",
    "solvers.score": "Score score",
    "solvers.solve": "solve",
    "solvers.status": "Status",
    "solvers.task": "Iterate Solver Task",
    "solvers.transcription": "transcribe",
    "sweep.objective": "Objective taylor_remainders",
    "sweep.simulation": "Simulation simulate",
    "importers": "import_network",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"tron_nlp.{module}"), name)
        raise AttributeError(f"module 'tron_nlp' has no attribute {name!r}")

    def __dir__():
        return __all__
