from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import procrustes

import tron_nlp as tron
from tron_nlp.importers.graph.geometry import line_length
from tron_nlp.report.map.geometry import geometry_of


def network(links, **others):
    roads = [tron.Road(index, *link, cells=3) for index, link in enumerate(links)]
    return tron.Problem(roads=roads, goal=tron.Goal(horizon=1), **others)


def places(problem, fraction, shift=0.0):
    return geometry_of(problem).at(np.arange(len(problem.roads)), fraction, shift)


@pytest.mark.parametrize(("size", "kept"), [(5, 0), (5, 3), (20, 0), (20, 50)])
def test_a_grid_is_recovered_without_its_positions(size, kept):
    grid = tron.street_grid(size, size)
    some = {node: point for rank, (node, point) in enumerate(grid.positions.items()) if kept and rank % kept == 0}
    true, found = places(grid, 0.0), places(replace(grid, positions=some), 0.0)
    assert procrustes(np.c_[true.real, true.imag], np.c_[found.real, found.imag])[2] < 0.02


def test_given_positions_stay():
    problem = network(["ab", "bc", "cd", "de", "ea"], positions={"a": (10, 10), "b": (13, 10), "d": (10, 14)})
    a, b, _, d, _ = places(problem, 0.0)
    assert (d - a) / (b - a) == pytest.approx(4j / 3)


@pytest.mark.parametrize("positions", [{}, {"a": (0, 0), "b": (1, 0)}, dict.fromkeys("abcdexy", (0, 0))])
def test_no_road_hides_another(positions):
    problem = network(["ab", "ab", "ab", "ba", "bb", "bb", "bc", "bd", "be", "xy", "zz"], positions=positions)
    assert min(abs(p - q) for p, q in combinations(places(problem, 0.5, shift=0.005), 2)) > 0.009


def test_only_two_way_streets_move_and_to_their_right():
    problem = network(["ab", "ba", "bc"], positions={"a": (0, 0), "b": (1, 0), "c": (2, 0)})
    assert places(problem, 0.5, shift=0.1) - places(problem, 0.5) == pytest.approx([-0.1j, 0.1j, 0])


def test_degrees_are_drawn_to_scale(town):
    geometry = geometry_of(town.problem)
    assert geometry.lengths[0] * geometry.metres_per_unit == pytest.approx(400, rel=0.01)
    bend = line_length(town.problem.roads[3].shape, lonlat=True)
    assert geometry.lengths[3] * geometry.metres_per_unit == pytest.approx(bend, rel=1e-3)


def test_a_road_across_the_date_line_is_short():
    problem = network(["ab"], positions={"a": (179.999, 0), "b": (-179.999, 0)}, map=tron.Map("si", "lonlat"))
    assert geometry_of(problem).metres_per_unit == pytest.approx(222.4, rel=1e-3)


@pytest.mark.parametrize(("units", "far", "metres"), [("si", 6.56, 2.0), ("si", 50, None), ("none", 6.56, None)])
def test_a_plane_has_a_scale_only_where_lengths_agree_with_it(units, far, metres):
    problem = network(["ab", "bc"], positions={"a": (0, 0), "b": (3.28, 0), "c": (far, 0)}, map=tron.Map(units))
    assert geometry_of(problem).metres_per_unit == pytest.approx(metres)


def test_a_very_fine_mesh_is_drawn_in_means_of_cells():
    roads = [tron.Road("long", "a", "b", cells=90_001), tron.Road("short", "b", "c", cells=2)]
    geometry = geometry_of(tron.Problem(roads=roads, goal=tron.Goal(horizon=1e-4)))
    means = geometry.piece_means(np.append(np.arange(90_001.0), [4, 6]))
    assert means[[0, 1, -2, -1]].tolist() == [1, 4, 90_000, 5]
    assert geometry.pieces.max() == len(means) - 1


nodes = st.sampled_from("abcdef")
coordinates = st.sampled_from([0.0, 1.0, 1e-9, -3.5, 1e300])
points = st.tuples(coordinates, coordinates)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(nodes, nodes, st.lists(points, max_size=3), st.sampled_from([0.1, 1, 1e9])), min_size=1, max_size=8
    ),
    st.dictionaries(nodes, points),
    st.sampled_from(["plane", "lonlat"]),
)
@pytest.mark.filterwarnings("error")
def test_any_network_has_every_cell_on_the_map(links, positions, kind):
    roads = [tron.Road(k, a, b, length, cells=3, shape=shape) for k, (a, b, shape, length) in enumerate(links)]
    used = {node: point for node, point in positions.items() if any(node in link[:2] for link in links)}
    geometry = geometry_of(
        tron.Problem(roads=roads, goal=tron.Goal(horizon=1), positions=used, map=tron.Map("si", kind))
    )
    assert np.abs(geometry.points.view(float) - 0.5).max() <= 0.5 + 1e-9
    assert np.isfinite(geometry.sideways).all()
    for road in range(len(roads)):
        *pieces, end = geometry.pieces[geometry.first_vertices[road] : geometry.first_vertices[road + 1]]
        assert (sorted(set(pieces)), end) == ([3 * road, 3 * road + 1, 3 * road + 2], -1)
