"""Positions for the nodes that have none, such that distances on paper follow distances by road.

Each connected part is scaled classically from a few pivots (Brandes and Pich's pivot MDS), and then relaxed by stress
majorisation. Points are complex numbers, and NaN is a node without a position.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from tron_nlp.files.schema import Array, Indices, Points

_PAIRS = 120_000  # node-to-pivot distances in the whole network
_FEWEST_PIVOTS = 8
_SWEEPS = 80
_LENGTH_SPREAD = 4.0  # no road is drawn this many times longer, or shorter, than the median


def placed(given: Points, starts: Indices, ends: Indices, lengths: Array) -> Points:
    """Every node's position. The given ones stay, and parts of the network with none are set beside them."""
    graph, step = _graph(given, starts, ends, lengths)
    _, part_of = connected_components(graph, directed=False)
    pivots = max(_FEWEST_PIVOTS, _PAIRS // len(given))
    points, loose = given.copy(), []
    for nodes in np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1]):
        missing = np.isnan(given[nodes])
        if missing.any():
            points[nodes] = _place_part(graph[nodes][:, nodes], given[nodes], pivots)
        if missing.all():
            loose.append(nodes)
    _shelve(points, loose, step)
    return points


def _graph(given: Points, starts: Indices, ends: Indices, lengths: Array) -> tuple[csr_matrix, float]:
    """The symmetric matrix of the lengths to draw, in the unit of the given positions, and their median."""
    median = float(np.median(lengths))
    ratios = np.abs(given[starts] - given[ends]) / lengths
    scale = float(np.median(ratios[ratios > 0])) if (ratios > 0).any() else 1.0
    drawn = scale * np.clip(lengths, median / _LENGTH_SPREAD, median * _LENGTH_SPREAD)
    pairs, first = np.unique(np.sort([starts, ends], axis=0), axis=1, return_index=True)
    apart = pairs[0] != pairs[1]
    upper = csr_matrix((drawn[first][apart], tuple(pairs[:, apart].astype(np.int32))), shape=(len(given),) * 2)
    return upper + upper.T, scale * median


def _place_part(graph: csr_matrix, given: Points, most_pivots: int) -> Points:
    if len(given) == 1:
        return np.zeros(1, complex)
    pivots, distances = _pivots(graph, most_pivots)
    known = ~np.isnan(given)
    points, scale = _aligned(_classical_scaling(distances, pivots), given, known)
    points[known] = given[known]

    # Stress: Σ w (|xᵢ − xⱼ| − d)² over roads and pivots, with w = d⁻². A pivot stands for several nodes.
    roads = graph.tocoo()
    pivot, node = np.nonzero(distances)
    moved, other = np.concatenate([roads.row, node]), np.concatenate([roads.col, pivots[pivot]])
    wanted = scale * np.concatenate([roads.data, distances[pivot, node]])
    weights = (wanted / wanted.mean()) ** -2.0
    weights[roads.nnz :] *= math.sqrt(len(given) / len(pivots))
    free = np.flatnonzero(~known[moved])
    moved, other, wanted = moved[free], other[free], wanted[free]
    weights = weights[free] / np.bincount(moved, weights[free])[moved]
    mean = csr_matrix((weights, (moved, np.arange(len(free)))), shape=(len(given), len(free)))
    for _ in range(_SWEEPS):
        gaps = points[moved] - points[other]
        shift = mean @ (gaps * (wanted / (np.abs(gaps) + 1e-9 * wanted) - 1))
        points += 0.8 * shift  # all nodes move at once, so a whole step would overshoot
        if np.abs(shift).max() < 1e-3 * wanted.min():
            break
    return points


def _pivots(graph: csr_matrix, most: int) -> tuple[Indices, Array]:
    """Nodes that lie far apart, and the distances from each of them to every node."""
    if graph.shape[0] <= most:
        return np.arange(graph.shape[0]), dijkstra(graph)
    pivots, rows = [0], [dijkstra(graph, indices=0)]
    nearest = rows[0]
    while len(pivots) < most:
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _classical_scaling(distances: Array, pivots: Indices) -> Points:
    """The two leading axes of the doubly centred squared distances, with the first node on the left."""
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    _, values, axes = np.linalg.svd(centred, full_matrices=False)
    x, y = (math.sqrt(values[k]) * axes[k] * (-1 if axes[k, 0] > 0 else 1) for k in (0, 1))
    points: Points = x + 1j * y
    points *= distances.sum() / np.abs(points[pivots, np.newaxis] - points).sum()
    # Nodes with the same distances to all others would never part.
    nudge = np.exp(2j * math.pi * np.random.default_rng(0).random(len(points)))
    return np.asarray(points + 0.01 * distances[distances > 0].min() * nudge)


def _aligned(points: Points, given: Points, known: NDArray[np.bool_]) -> tuple[Points, float]:
    """The points turned, mirrored, scaled and moved to fit the given ones, and the factor of scale."""
    if not known.any():
        return points, 1.0
    centre = given[known].mean()
    target, source = given[known] - centre, points - points[known].mean()
    source = max(source, source.conj(), key=lambda image: abs(np.vdot(image[known], target)))
    overlap = np.vdot(source[known], target)
    factor = overlap / np.vdot(source[known], source[known]) if overlap else 1.0
    return centre + factor * source, float(abs(factor))


def _shelve(points: Points, loose: list[Indices], gap: float) -> None:
    """Move the loose parts into rows, below all the others."""
    if not loose:
        return
    fixed = np.delete(points, np.concatenate(loose))
    corner = complex(fixed.real.min(), fixed.imag.min() - gap) if len(fixed) else 0j
    sizes = [(np.ptp(points[nodes].real) + gap, np.ptp(points[nodes].imag) + gap) for nodes in loose]
    row_width = math.sqrt(1.5 * sum(width * height for width, height in sizes))
    x = y = row_height = 0.0
    for nodes, (width, height) in zip(loose, sizes, strict=True):
        if x > 0 and x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        points[nodes] += corner + complex(x - points[nodes].real.min(), y - points[nodes].imag.max())
        x, row_height = x + width, max(row_height, height)
