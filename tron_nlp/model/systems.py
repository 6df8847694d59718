"""The choice of a problem's system."""

from tron_nlp.model.paper_system import PaperSystem
from tron_nlp.model.street.system import StreetSystem
from tron_nlp.model.system import System
from tron_nlp.problem.network import Model
from tron_nlp.problem.problem import Problem

_SYSTEMS: dict[Model, type[System]] = {"paper": PaperSystem, "street": StreetSystem}


def system_of(problem: Problem) -> System:
    return _SYSTEMS[problem.model](problem)
