"""The meshes of a continuation, coarse in time as well as in space."""

import math
from dataclasses import replace

import numpy as np

from tron_nlp.problem.problem import Problem, with_cells

_ROUGH_CELLS = 50  # in all, but from 2 to 5 on a typical road
_ROUGH_INTERVALS, _LONG_INTERVALS = 15, 30
_MORE_CELLS, _MORE_INTERVALS = 3, 5  # the largest factors from one mesh to the next
_LONG_STEPS = 1.0  # the CFL number of a coarse mesh


def ladder(problem: Problem) -> list[Problem]:
    """From the roughest mesh to the problem itself, which may be the only one."""
    typical = float(np.median([road.cells for road in problem.roads]))
    in_space = max(1.0, typical / np.clip(_ROUGH_CELLS / len(problem.roads), 2, 5))
    in_time = max(1.0, problem.mesh.intervals / _ROUGH_INTERVALS)
    count = max(1, math.ceil(max(math.log(in_space, _MORE_CELLS), math.log(in_time, _MORE_INTERVALS))))
    coarse = [_coarsened(problem, in_space ** (k / count), in_time ** (k / count)) for k in range(count, 0, -1)]
    return [*(mesh for mesh in coarse if _size(mesh) < _size(problem)), problem]


def short_ladder(problem: Problem) -> list[Problem]:
    """For the reduced space, where cells are cheap and only controls are dear."""
    meshes = [ladder(problem)[0]]
    if problem.mesh.intervals > _LONG_INTERVALS:
        meshes.append(problem.with_settings(control_interval=problem.goal.horizon / _LONG_INTERVALS))
    return [*(mesh for mesh in meshes if mesh is not problem), problem]


def _coarsened(problem: Problem, in_space: float, in_time: float) -> Problem:
    roads = tuple(with_cells(road, max(1, round(road.cells / in_space))) for road in problem.roads)
    interval = problem.goal.horizon / round(problem.mesh.intervals / in_time)
    return replace(problem, roads=roads, numerics=replace(problem.numerics, cfl=_LONG_STEPS, control_interval=interval))


def _size(problem: Problem) -> int:
    return problem.mesh.steps * problem.mesh.cells + problem.mesh.intervals * len(problem.columns)
