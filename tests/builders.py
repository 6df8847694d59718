"""Random problems and direct access to the junction rules, for the tests."""

from functools import cache

import casadi as ca
import numpy as np

import tron_nlp as tron
from tron_nlp.model.kernels import rule_class
from tron_nlp.model.parameters import Shape, pack, unpack
from tron_nlp.model.smoothing import Smoothing

FORK = """\
format = 1
name = "fork"

[goal]
route = ["in", "left"]
horizon = 3.5
max_barriers = 2

[defaults]
cells = 6
initial_density = 0.66

[[roads]]
id = "in"
from = "A"
to = "B"

[[roads]]
id = "left"
from = "B"
to = "C"

[[roads]]
id = "right"
from = "B"
to = "D"

[[junctions]]
node = "B"
rule = "paper"
turning = { in = { left = 0.4, right = 0.6 } }
"""

HOSTILE_NAMES = ["<script>", "=1+1", "-12#0", "$x_{", "50% & Co", 'a "b", c; d', "Straße é", "'=quoted", "time", "1,5"]


@cache
def _rule_function(shape, eta):
    sizes = shape.incoming, shape.outgoing, shape.outgoing, shape.parameter_count
    demands, supplies, barriers, parameters = symbols = [ca.SX.sym("x", size) for size in sizes]
    rule = rule_class(shape)(shape, unpack(shape, parameters.elements()), Smoothing(eta or None))
    flows = rule.flows(demands.elements(), supplies.elements(), rule.gate(barriers.elements()))
    return ca.Function("flows", symbols, [ca.vertcat(*flows)])


def junction_flows(rule, demands, supplies, barriers, shares, priorities, eta=0.0):
    """(the flows out of the incoming roads, those into the outgoing roads)."""
    n, m = len(demands), len(supplies)
    road = _unit_road()
    parameters = pack([road] * n, [road] * m, shares, priorities)
    flows = _rule_function(Shape(rule, n, m), eta)(demands, supplies, barriers, parameters).full().ravel()
    return flows[:n], flows[n:]


@cache
def _unit_road():
    return tron.Road("a", "A", "B")


def with_corners(rng, size, low=0.0, high=1.0):
    """Uniform values, of which about a third sit on a bound."""
    return np.where(rng.random(size) < 0.35, rng.choice([low, high], size), rng.uniform(low, high, size))


def random_shares(rng, n, m, forbidden=0.3):
    shares = rng.uniform(0.05, 1, (n, m)) * (rng.random((n, m)) >= forbidden)
    shares[np.arange(n), rng.integers(m, size=n)] += 0.1
    return shares / shares.sum(axis=1, keepdims=True)


def random_network(seed, *, cfl=0.5, corners=True):
    """Unequal roads, with loops, parallel roads and separate parts, and junctions of both rules up to 3×3."""
    rng = np.random.default_rng(seed)
    links = [(100, 101)]
    for start, end in rng.integers(8, size=(15, 2)).tolist():
        if sum(a == start for a, _ in links) < 3 and sum(b == end for _, b in links) < 3:
            links.append((start, end))
    roads = []
    for number, (start, end) in enumerate(links):
        cells, jam = int(rng.integers(1, 5)), rng.uniform(0.5, 2)
        occupancy = with_corners(rng, cells) if corners else rng.uniform(0.1, 0.9, cells)
        length, speed = cells * rng.uniform(0.25, 0.3), rng.uniform(0.8, 1)
        density = tuple(jam * occupancy)
        roads.append(tron.Road(number, start, end, length, speed, jam, cells, density, controlled=number % 7 != 3))
    junctions = []
    for node in range(8):
        ins, outs = ([road.id for road in roads if getattr(road, end) == str(node)] for end in ("end", "start"))
        if ins and outs:
            shares = random_shares(rng, len(ins), len(outs), forbidden=0.15)
            turning = {road: dict(zip(outs, row, strict=True)) for road, row in zip(ins, shares, strict=True)}
            junctions.append(tron.Junction(node, None, turning, {road: rng.uniform(1, 3) for road in ins}))
    return tron.Problem(
        roads,
        tron.Goal(route=[1, 2, 4], horizon=4, max_barriers=3),
        junctions,
        penalties=tron.Penalties(0.01, 0.001, 0.1),
        numerics=tron.Numerics(cfl, 0.5 if seed % 2 else None),
    )


def star(n, m, seed=0):
    """One junction under the priority rule, congested enough that supplies bind."""
    rng = np.random.default_rng(seed)
    ins = [tron.Road(f"in{i}", f"A{i}", "X", cells=2, initial_density=rng.uniform(0.05, 0.9)) for i in range(n)]
    outs = [tron.Road(f"out{j}", "X", f"B{j}", cells=2, initial_density=rng.uniform(0.5, 1)) for j in range(m)]
    turning = {
        road.id: {out.id: share for out, share in zip(outs, row, strict=True)}
        for road, row in zip(ins, random_shares(rng, n, m), strict=True)
    }
    junction = tron.Junction("X", "priority", turning, {road.id: rng.uniform(1, 3) for road in ins})
    return tron.Problem(ins + outs, tron.Goal(route=["in0", "out0"], horizon=2), [junction])
