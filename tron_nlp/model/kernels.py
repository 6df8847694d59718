"""The small CasADi functions from which every step is built: one cell face, and one junction of each shape.

Each takes η as its last input, and ignores it unless `smoothed`.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import casadi as ca

from tron_nlp.model.junctions import paper_rule
from tron_nlp.model.junctions.priority_rule import Priority
from tron_nlp.model.junctions.rule import Entry, Exit, Rule, Values
from tron_nlp.model.parameters import ENTRY, EXIT, Shape, unpack
from tron_nlp.model.smoothing import Smoothing
from tron_nlp.problem.fluxes.law import FluxLaw

_FIXED_SHAPES: dict[Shape, type[Rule]] = {
    ENTRY: Entry,
    EXIT: Exit,
    Shape("paper", 1, 1): paper_rule.OneToOne,
    Shape("paper", 1, 2): paper_rule.OneToTwo,
    Shape("paper", 2, 1): paper_rule.TwoToOne,
    Shape("paper", 2, 2): paper_rule.TwoToTwo,
}


def rule_class(shape: Shape) -> type[Rule]:
    return Priority if shape.rule == "priority" else _FIXED_SHAPES[shape]


@cache
def face_function(smoothed: bool, law: FluxLaw) -> ca.Function:
    """(the occupancies left and right of a face, η) → the flux across it."""
    pair, eta = ca.SX.sym("r", 2), ca.SX.sym("eta")
    return ca.Function("face", [pair, eta], [law.face_flux(pair[0], pair[1], Smoothing(eta if smoothed else None))])


@dataclass(frozen=True)
class JunctionStages:
    """`gate` maps (barriers, parameters, η) to the gate, and each other stage (x, gate, parameters, η) to the next x.

    The first x is the occupancies at the junction and the last is the flows. Where `rounds` is 0,
    `start` is the only stage.
    """

    gate: ca.Function
    start: ca.Function
    refine: ca.Function | None
    finish: ca.Function | None
    rounds: int


@cache
def junction_stages(shape: Shape, smoothed: bool, single: bool, law: FluxLaw) -> JunctionStages:
    parameters, eta = ca.SX.sym("theta", shape.parameter_count), ca.SX.sym("eta")
    constants, smoothing = unpack(shape, parameters.elements()), Smoothing(eta if smoothed else None, single)
    rule = rule_class(shape)(shape, constants, smoothing, law)

    def limits(occupancies: Values) -> tuple[Values, Values]:
        demands = [law.demand(r, smoothing.minimum) for r in occupancies[: shape.incoming]]
        supplies = [law.supply(r, smoothing.minimum) for r in occupancies[shape.incoming :]]
        scaled = _times(demands + supplies, list(constants.scales))
        return scaled[: shape.incoming], scaled[shape.incoming :]

    def unscaled(flows: Values) -> Values:
        return _times(flows, list(constants.inverse_scales))

    def function(name: str, inputs: list[ca.SX], outputs: Values) -> ca.Function:
        return ca.Function(name, [*inputs, parameters, eta], [ca.densify(ca.SX(ca.vertcat(*outputs)))], {"cse": True})

    barriers = ca.SX.sym("u", shape.outgoing)
    gate = function("gate", [barriers], rule.gate(_times(barriers.elements(), list(constants.controlled))))

    def stage(name: str, size: int, body: Callable[[Values, Values], Values]) -> ca.Function:
        x, g = ca.SX.sym("x", size), ca.SX.sym("g", gate.numel_out(0))
        return function(name, [x, g], body(x.elements(), g.elements()))

    if rule.rounds <= 1:
        whole = stage("start", shape.roads, lambda x, g: unscaled(rule.flows(*limits(x), g)))
        return JunctionStages(gate, whole, None, None, 0)
    start = stage("start", shape.roads, lambda x, g: rule.start(*limits(x), g))
    size = start.numel_out(0)
    finish = stage("finish", size, lambda x, g: unscaled(rule.finish(x, g)))
    return JunctionStages(gate, start, stage("refine", size, rule.refine), finish, rule.rounds)


@cache
def junction_function(shape: Shape, smoothed: bool, law: FluxLaw) -> ca.Function:
    """(occupancies, barriers, parameters, η) → flows: all the stages in a row."""
    stages = junction_stages(shape, smoothed, False, law)
    occupancies = ca.SX.sym("r", shape.roads)
    barriers, *constants = stages.gate.sx_in()
    gate, x = stages.gate(barriers, *constants), occupancies
    for stage in (stages.start, *[stages.refine] * stages.rounds, stages.finish):
        if stage is not None:
            x = stage(x, gate, *constants)
    return ca.Function(shape.name, [occupancies, barriers, *constants], [x], {"cse": True})


@cache
def law_digest(law: FluxLaw) -> str:
    """It changes with the expressions that a law gives."""
    kernels = face_function(False, law), face_function(True, law), junction_function(Shape("paper", 1, 1), True, law)
    return hashlib.sha256("".join(kernel.serialize() for kernel in kernels).encode()).hexdigest()[:16]


def _times(values: Values, factors: Values) -> Values:
    return [value * factor for value, factor in zip(values, factors, strict=True)]
