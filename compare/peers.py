"""The same objective in JAX and in plain CasADi, for the speed benchmark.

Each builder returns two functions of a control: the value, and the value with its gradient.
The JAX model is written apart from ours, so it is a check as well. It has the paper's junctions only.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import tron_nlp as tron
from tron_nlp.model.layout import lay_out
from tron_nlp.model.parameters import unpack

Functions = tuple[Callable[[Any], Any], Callable[[Any], Any]]
EPSILON = 1e-10


def _penalties(problem: tron.Problem, u: Any, row_sums: Any, total: Any, sqrt: Any, positive: Any) -> Any:
    weights, limit, value = problem.penalties, problem.goal.max_barriers, 0
    if weights.staffing:
        value += weights.staffing / 2 * problem.mesh.interval_length * total(positive(row_sums(u) - limit) ** 2)
    if weights.variation:
        value += weights.variation * total(sqrt((u[1:, :] - u[:-1, :]) ** 2 + weights.variation_smoothing**2))
    return value


def mapaccum(problem: tron.Problem) -> Functions:
    """The SX step under `mapaccum`, called through buffers so that no time goes into conversions."""
    import casadi as ca

    from tron_nlp.model.step import paper_step

    layout, mesh = lay_out(problem), problem.mesh
    r, u = ca.SX.sym("r", layout.cells), ca.SX.sym("u", layout.roads)
    step = ca.Function("step", [r, u], [paper_step(layout, False).expand()(r, u, 0, 0)[0]], {"cse": True})
    control = ca.MX.sym("u", layout.roads, mesh.intervals)
    each_step = control[:, np.repeat(range(mesh.intervals), mesh.steps_per_interval).tolist()]
    final = step.mapaccum(mesh.steps, {"base": -1})(problem.initial_density / problem.max_density, each_step)[:, -1]
    masked = (ca.diag(problem.controlled.astype(float)) @ control).T
    value = ca.dot(problem.cost_weights * problem.max_density, final)
    value += _penalties(problem, masked, ca.sum2, lambda x: ca.sum1(ca.vec(x)), ca.sqrt, lambda x: ca.fmax(x, 0))

    def buffered(*outputs: Any) -> Callable[[Any], Any]:
        function = ca.Function("f", [control], [ca.densify(output) for output in outputs])
        buffer, evaluate = function.buffer()
        results = [np.zeros(1), np.zeros(problem.control_shape)][: len(outputs)]
        for k, result in enumerate(results):
            buffer.set_res(k, result.data)

        def call(values: np.ndarray, _function: Any = function) -> Any:
            buffer.set_arg(0, values.data)
            evaluate()
            return results[0][0] if len(results) == 1 else (results[0][0], results[1])

        return call

    return buffered(value), buffered(value, ca.gradient(value, control))


def jax_scan(problem: tron.Problem, *, rematerialise: bool, unroll: int) -> Functions:
    """`jit` of `scan` in float64, vectorised over cells and over junctions of one shape, with gathers only."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    layout, mesh = lay_out(problem), problem.mesh
    entering, leaving = np.arange(layout.cells) - 1, np.arange(layout.cells)
    count = layout.cells - 1
    for group in layout.groups:
        places, n = count + np.arange(group.cells.size).reshape(group.cells.T.shape).T, group.shape.incoming
        leaving[group.cells[:, :n]], entering[group.cells[:, n:]] = places[:, :n], places[:, n:]
        count += group.cells.size

    def step(r: Any, u: Any) -> tuple[Any, None]:
        f, speed = r * (1 - r), jnp.abs(0.5 - r)
        fluxes = [(f[:-1] + f[1:]) / 2 - jnp.maximum(speed[:-1], speed[1:]) * (r[1:] - r[:-1])]
        for group in layout.groups:
            n, constants = group.shape.incoming, unpack(group.shape, group.parameters.T)
            ends = r[group.cells.T]
            free = jnp.minimum(jnp.concatenate([ends[:n], 1 - ends[n:]]), 0.5)
            limits = free * (1 - free) * np.array(constants.scales)
            flows = _junction(jnp, constants, list(limits[:n]), list(limits[n:]), list(u[group.roads.T[n:]]))
            fluxes += [flow * scale for flow, scale in zip(flows, constants.inverse_scales, strict=True)]
        flux = jnp.concatenate(fluxes)
        return r - layout.ratios * (flux[leaving] - flux[entering]), None

    def value(control: Any) -> Any:
        u = control * problem.controlled
        body = jax.checkpoint(step, prevent_cse=False) if rematerialise else step
        start = problem.initial_density / problem.max_density
        final, _ = jax.lax.scan(body, start, jnp.repeat(u, mesh.steps_per_interval, axis=0), unroll=unroll)
        cost = (problem.cost_weights * problem.max_density) @ final
        return cost + _penalties(problem, u, lambda x: x.sum(axis=1), jnp.sum, jnp.sqrt, jax.nn.relu)

    alone, both = jax.jit(value), jax.jit(jax.value_and_grad(value))
    return (lambda u: jax.block_until_ready(alone(u))), (lambda u: jax.block_until_ready(both(u)))


def _junction(jnp: Any, constants: Any, d: list[Any], s: list[Any], u: list[Any]) -> list[Any]:
    minimum, maximum = jnp.minimum, jnp.maximum
    if not s:
        return d
    if len(s) == 1:
        supply = (1 - u[0]) * s[0]
        if not d:
            return [minimum(np.minimum(constants.feed, 0.5) * (1 - np.minimum(constants.feed, 0.5)), supply)]
        if len(d) == 1:
            return [minimum(d[0], supply)] * 2
        flows = [minimum(d[i], maximum(constants.priorities[i] * supply, supply - d[1 - i])) for i in (0, 1)]
        return [*flows, flows[0] + flows[1]]

    s = [(1 - u[j] + EPSILON) * s[j] for j in (0, 1)]
    leans = (u[0] - u[1], u[1] - u[0])
    a = [
        [jnp.clip(x * (x - 1) / 2 + share * (1 - x * x), EPSILON**2, 1) for share, x in zip(row, leans, strict=True)]
        for row in constants.shares
    ]
    if len(d) == 1:
        flow = minimum(d[0], minimum(s[0] / a[0][0], s[1] / a[0][1]))
        return [flow, a[0][0] * flow, a[0][1] * flow]
    total = minimum(d[0] + d[1], s[0] + s[1])
    for i, j in np.ndindex(2, 2):
        total = minimum(total, s[j] / a[i][j] + d[1 - i] * maximum(1 - a[1 - i][j] / a[i][j], 0))
    first, gap = constants.priorities[0] * total, a[0][0] - a[1][0]
    excess = [maximum(a[0][j] * first + a[1][j] * (total - first) - s[j], 0) for j in (0, 1)]
    first -= (excess[0] - excess[1]) / jnp.where(jnp.abs(gap) > 1e-10, gap, jnp.inf)
    first = jnp.clip(first, maximum(total - d[1], 0), minimum(d[0], total))
    return [first, total - first, *(a[0][j] * first + a[1][j] * (total - first) for j in (0, 1))]
