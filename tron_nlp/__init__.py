"""Optimal barrier plans for clearing a route through road traffic.

The names in `__all__`, here and in `tron_nlp.report`, are the whole public interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tron_nlp.files.display import Displayed, as_html
from tron_nlp.files.version import __version__

# Each is imported on first use, so that the command line starts quickly, and can take a Ctrl-C from the start.
_ON_FIRST_USE = {
    "Auto": "methods.auto",
    "Benchmark": "study.collection.benchmarks",
    "Cordon": "methods.cordon",
    "Crews": "problem.sections",
    "FP": "methods.descent",
    "FluxLaw": "problem.fluxes.law",
    "GD": "methods.descent",
    "GDFP": "methods.descent",
    "Goal": "problem.sections",
    "InputError": "files.errors",
    "Ipopt": "methods.ipopt",
    "IpoptFull": "methods.ipopt_full",
    "IpoptReduced": "methods.ipopt_reduced",
    "Iterate": "protocol.ledger",
    "Junction": "problem.network",
    "LBFGSB": "methods.lbfgsb",
    "Map": "problem.sections",
    "Numerics": "problem.sections",
    "Objective": "sweep.objective",
    "Penalties": "problem.sections",
    "Preempt": "methods.preempt",
    "Problem": "problem.problem",
    "RelaxRound": "methods.relax_round",
    "Replay": "microsim.replayed",
    "Result": "protocol.result",
    "Road": "problem.network",
    "Score": "protocol.score",
    "Signals": "problem.sections",
    "Simulation": "sweep.simulation",
    "Solver": "protocol.task",
    "Status": "protocol.status",
    "Study": "study.study",
    "StudyResult": "study.stored",
    "Task": "protocol.task",
    "Exact": "methods.exact",
    "TrustRegion": "methods.trust_region",
    "Turn": "problem.network",
    "Uncertainty": "problem.sections",
    "case_names": "problem.case_file",
    "check_study": "study.check",
    "compare": "report.study",
    "crew_curve": "methods.crew_curve",
    "import_network": "importers",
    "jacobians": "model.jacobians",
    "join_studies": "report.study",
    "load_case": "problem.case_file",
    "load_collection": "study.collection.benchmarks",
    "load_control": "problem.control_file",
    "load_replay": "microsim.replayed",
    "load_result": "protocol.result",
    "load_study": "study.stored",
    "register_flux_law": "problem.fluxes.registry",
    "plan": "report.planning",
    "replay": "microsim.replaying",
    "save_case": "problem.case_file",
    "save_control": "problem.control_file",
    "score": "protocol.score",
    "simulate": "sweep.simulation",
    "solve": "methods.solve",
    "street_grid": "problem.grid",
    "taylor_remainders": "sweep.objective",
    "transcribe": "methods.nlp.transcription",
}

if TYPE_CHECKING:
    from tron_nlp.files.errors import InputError
    from tron_nlp.importers import import_network
    from tron_nlp.methods.auto import Auto
    from tron_nlp.methods.cordon import Cordon
    from tron_nlp.methods.crew_curve import crew_curve
    from tron_nlp.methods.descent import FP, GD, GDFP
    from tron_nlp.methods.exact import Exact
    from tron_nlp.methods.ipopt import Ipopt
    from tron_nlp.methods.ipopt_full import IpoptFull
    from tron_nlp.methods.ipopt_reduced import IpoptReduced
    from tron_nlp.methods.lbfgsb import LBFGSB
    from tron_nlp.methods.nlp.transcription import transcribe
    from tron_nlp.methods.preempt import Preempt
    from tron_nlp.methods.relax_round import RelaxRound
    from tron_nlp.methods.solve import solve
    from tron_nlp.methods.trust_region import TrustRegion
    from tron_nlp.microsim.replayed import Replay, load_replay
    from tron_nlp.microsim.replaying import replay
    from tron_nlp.model.jacobians import jacobians
    from tron_nlp.problem.case_file import case_names, load_case, save_case
    from tron_nlp.problem.control_file import load_control, save_control
    from tron_nlp.problem.fluxes.law import FluxLaw
    from tron_nlp.problem.fluxes.registry import register_flux_law
    from tron_nlp.problem.grid import street_grid
    from tron_nlp.problem.network import Junction, Road, Turn
    from tron_nlp.problem.problem import Problem
    from tron_nlp.problem.sections import Crews, Goal, Map, Numerics, Penalties, Signals, Uncertainty
    from tron_nlp.protocol.ledger import Iterate
    from tron_nlp.protocol.result import Result, load_result
    from tron_nlp.protocol.score import Score, score
    from tron_nlp.protocol.status import Status
    from tron_nlp.protocol.task import Solver, Task
    from tron_nlp.report.planning import plan
    from tron_nlp.report.study import compare, join_studies
    from tron_nlp.study.check import check_study
    from tron_nlp.study.collection.benchmarks import Benchmark, load_collection
    from tron_nlp.study.stored import StudyResult, load_study
    from tron_nlp.study.study import Study
    from tron_nlp.sweep.objective import Objective, taylor_remainders
    from tron_nlp.sweep.simulation import Simulation, simulate
else:

    def __getattr__(name):
        if name == "report":
            return importlib.import_module("tron_nlp.report")
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'tron_nlp' has no attribute {name!r}")
        return getattr(importlib.import_module(f"tron_nlp.{_ON_FIRST_USE[name]}"), name)

    def __dir__():
        return __all__


@as_html.register(Displayed)
def _in_a_notebook(shown: Any) -> str:
    from tron_nlp.report.notebook import notebook_html

    return notebook_html(shown)


__all__ = [
    "FP",
    "GD",
    "GDFP",
    "LBFGSB",
    "Auto",
    "Benchmark",
    "Cordon",
    "Crews",
    "Exact",
    "FluxLaw",
    "Goal",
    "InputError",
    "Ipopt",
    "IpoptFull",
    "IpoptReduced",
    "Iterate",
    "Junction",
    "Map",
    "Numerics",
    "Objective",
    "Penalties",
    "Preempt",
    "Problem",
    "RelaxRound",
    "Replay",
    "Result",
    "Road",
    "Score",
    "Signals",
    "Simulation",
    "Solver",
    "Status",
    "Study",
    "StudyResult",
    "Task",
    "TrustRegion",
    "Turn",
    "Uncertainty",
    "__version__",
    "case_names",
    "check_study",
    "compare",
    "crew_curve",
    "import_network",
    "jacobians",
    "join_studies",
    "load_case",
    "load_collection",
    "load_control",
    "load_replay",
    "load_result",
    "load_study",
    "plan",
    "register_flux_law",
    "replay",
    "save_case",
    "save_control",
    "score",
    "simulate",
    "solve",
    "street_grid",
    "taylor_remainders",
    "transcribe",
]
