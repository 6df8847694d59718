"""The check of new kernels against CasADi's own evaluation, on a small network with every shape of junction."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from tron_nlp.files.schema import Array
from tron_nlp.model.parameters import ENTRY, EXIT, Shape
from tron_nlp.problem.network import Junction, Road, Turn
from tron_nlp.problem.problem import Problem
from tron_nlp.problem.sections import Goal, Signals
from tron_nlp.sweep.batch import RouteSums, Span
from tron_nlp.sweep.compiler import CompileError
from tron_nlp.sweep.stepping import Engine

_JUNCTIONS_PER_SHAPE = 3  # with _PLANS, enough to meet both sides of most conditions
_PLANS = 3
_TOLERANCE = 1e-9  # the arithmetic is the same, but sums of derivatives come in another order
_SINGLE_TOLERANCE = 1e-4  # sums of hundreds of floats, each rounded to 6e-8


@cache
def sample_problem(shapes: tuple[Shape, ...]) -> Problem:
    """Junctions of these shapes, each with its own entries and exits, in seeded random traffic."""
    rng = np.random.default_rng(0)
    roads, junctions = [Road("alone", "a", "b", cells=3, initial_density=0.6)], []
    for number, shape in enumerate([shape for shape in shapes if shape not in (ENTRY, EXIT)] * _JUNCTIONS_PER_SHAPE):
        node = str(number)
        incoming, outgoing = ([f"{node}{side}{k}" for k in range(n)] for side, n in zip("<>", shape[1:], strict=True))
        for road in incoming + outgoing:
            ends = (road, node) if road in incoming else (node, road)
            roads.append(
                Road(road, *ends, cells=3, max_speed=rng.uniform(0.5, 1), initial_density=rng.random(3).tolist())
            )
        turning = {road: _shares(rng, outgoing) for road in incoming}
        junctions.append(Junction(node, shape.rule, turning, _shares(rng, incoming)))  # type: ignore[arg-type]
    return Problem(tuple(roads), Goal(horizon=0.5), tuple(junctions))


def sample_street_problem(ambulance: bool = False) -> Problem:
    """The same kind of network, with signals, right of way, trips that start and end, and diversions."""
    plain = sample_problem((Shape("priority", 2, 3),))
    junctions, diversions = [], {}
    for junction in plain.junctions:
        (major, minor), (left, right, _) = junction.turning, junction.turning[next(iter(junction.turning))]
        turns = Turn(major, left, 0.1, green=((0.0, 0.2),)), Turn(minor, right, yields_to=((major, right),))
        junctions.append(replace(junction, rule=None, priority={}, turns=turns, cycle=0.3))
        diversions[left] = {major: {left: -0.05, right: 0.05}}
    roads = [
        replace(
            road, lanes=1 + k % 2, source=k % 3 / 20, sink=k % 4 / 10, flow=0.1, diversion=diversions.get(road.id, {})
        )
        for k, road in enumerate(plain.roads)
    ]
    goal = Goal(horizon=1.0)
    if ambulance:
        goal = replace(goal, route=(major, left), aim="arrival", depart=0.1)
        roads = [replace(road, length=0.5) for road in roads]
    return Problem(tuple(roads), goal, tuple(junctions), model="street", signals=Signals(preempt=ambulance))


def _shares(rng: np.random.Generator, roads: list[str]) -> dict[str, float]:
    return dict(zip(roads, rng.dirichlet([3] * len(roads)).tolist(), strict=True))


def sample_controls(problem: Problem) -> Array:
    """Barriers that are down, up and partly up."""
    controls: Array = np.random.default_rng(0).uniform(-0.5, 1.2, (_PLANS, *problem.control_shape)).clip(0, 1)
    return controls


def _sample_weights(engine: Engine) -> Array:
    return engine.row(np.sin(np.arange(engine.system.size)))


def sweeps_of(engine: Engine) -> list[Array]:
    """The states, the adjoints and the gradients that an engine gives for the sample controls."""
    problem, size, found = engine.system.problem, engine.system.size, []
    for control in sample_controls(problem):
        states, adjoint, gradient = engine.rows(problem.mesh.steps + 1), _sample_weights(engine), 0 * control
        states[0] = engine.row(engine.system.initial_state)
        engine.advance(control, 0, problem.mesh.steps, states)
        engine.retreat(control, 0, problem.mesh.steps, states, adjoint, gradient, False)
        found += [states[:, :size], adjoint[:size], gradient]
    return found


def sums_of(route_sums: RouteSums, engine: Engine) -> list[Array]:
    """What a batch gives for the sample controls, from the rows of an engine."""
    problem = engine.system.problem
    span = Span(engine.row(engine.system.initial_state), problem.mesh.steps)
    return [route_sums(sample_controls(problem), span, _sample_weights(engine), span.steps + 1)]


def require_agreement(ours: Iterable[Array], reference: Iterable[Array], single: bool = False) -> None:
    tolerance = _SINGLE_TOLERANCE if single else _TOLERANCE
    if not all(np.allclose(x, y, tolerance, tolerance) for x, y in zip(ours, reference, strict=True)):
        raise CompileError("the compiled kernels disagree with CasADi")
