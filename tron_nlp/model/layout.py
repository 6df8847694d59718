"""A problem as the flat arrays that one step reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from tron_nlp.files.schema import Array, Indices
from tron_nlp.model.parameters import ENTRY, EXIT, Shape, pack
from tron_nlp.problem.fluxes.law import FluxLaw
from tron_nlp.problem.mesh import Mesh
from tron_nlp.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Group:
    """All the junctions of one shape, a row each."""

    shape: Shape
    roads: Indices  # incoming, then outgoing
    cells: Indices  # the cell of each of those roads that touches the junction
    parameters: Array


@dataclass(frozen=True, eq=False)
class Layout:
    offsets: Indices
    ratios: Array  # Δt v_max / Δx for each cell
    groups: tuple[Group, ...]
    law: FluxLaw  # on occupancy

    @property
    def cells(self) -> int:
        return len(self.ratios)

    @property
    def roads(self) -> int:
        return len(self.offsets) - 1

    @property
    def faces(self) -> Indices:
        """The faces inside roads, each by the cell before it."""
        return np.delete(np.arange(self.cells), self.offsets[1:] - 1)


_made: WeakKeyDictionary[Mesh, Layout] = WeakKeyDictionary()  # a problem has its own mesh, and is not hashable


def lay_out(problem: Problem) -> Layout:
    if problem.mesh not in _made:
        _made[problem.mesh] = _lay_out(problem)
    return _made[problem.mesh]


def _lay_out(problem: Problem) -> Layout:
    mesh, topology, roads = problem.mesh, problem.topology, problem.roads
    members: dict[Shape, list[tuple[int, ...]]] = defaultdict(list)
    parameters: dict[Shape, list[list[float]]] = defaultdict(list)

    def add(
        shape: Shape, ends: tuple[int, ...], shares: Sequence[Sequence[float]], priorities: Sequence[float]
    ) -> None:
        touching = [roads[road] for road in ends]
        members[shape].append(ends)
        parameters[shape].append(pack(touching[: shape.incoming], touching[shape.incoming :], shares, priorities))

    for crossing in topology.crossings:
        shape = Shape(crossing.rule, len(crossing.incoming), len(crossing.outgoing))
        add(shape, crossing.incoming + crossing.outgoing, crossing.shares, crossing.priorities)
    for road in topology.entries:
        add(ENTRY, (road,), (), ())
    for road in topology.exits:
        add(EXIT, (road,), (), (1.0,))

    groups = []
    for shape in sorted(members):
        ends = np.array(members[shape], dtype=np.int64)
        last, first = mesh.offsets[ends[:, : shape.incoming] + 1] - 1, mesh.offsets[ends[:, shape.incoming :]]
        groups.append(Group(shape, ends, np.hstack([last, first]), np.array(parameters[shape])))
    speeds = np.array([road.max_speed for road in roads])
    ratios = mesh.per_cell(mesh.time_step * speeds / mesh.cell_lengths)
    return Layout(mesh.offsets, ratios, tuple(groups), type(problem.laws[0])(1, 1))
