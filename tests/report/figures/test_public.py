import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import tron_nlp as tron
from tron_nlp import report
from tron_nlp.report.style import DENSITY, figure_bytes, literal, new_figure


@pytest.fixture(scope="module")
def solved():
    return tron.solve(tron.load_case("three-lanes"), "gdfp")


def curves(axes):
    return {line.get_label(): np.asarray(line.get_ydata()) for line in axes.lines}


def test_the_package_is_light_to_import():
    code = "import sys, tron_nlp.report.result.file_names; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("file_format", ["png", "svg", "pdf"])
def test_a_figure_has_the_same_bytes_every_time(town, file_format):
    assert len({figure_bytes(report.plot_network(town), file_format) for _ in range(2)}) == 1


@pytest.mark.parametrize("text", ["$x_{$", r"\$a$ $", "_hidden", "50% & Co"])
def test_users_text_is_drawn_as_it_is(text):
    figure = new_figure(2, 1)
    axes = figure.add_subplot()
    axes.plot([0], label=literal(text))
    (label,) = axes.legend().get_texts()
    plain = axes.text(0, 0, text, parse_math=False)
    renderer = FigureCanvasAgg(figure).get_renderer()
    assert label.get_window_extent(renderer).width == pytest.approx(plain.get_window_extent(renderer).width, abs=1)


@pytest.mark.parametrize("time", [0, 1.0, None])
def test_each_cell_has_the_colour_of_its_density(time):
    road = tron.Road("r", "a", "b", max_density=2, cells=4, initial_density=[0.2, 2, 0, 1])
    problem = tron.Problem(roads=[road], goal=tron.Goal(horizon=2), positions={"a": (0, 0), "b": (1, 0)})
    run = tron.simulate(problem)
    figure = report.plot_density(run, time)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    (axes,) = figure.axes
    start, end = axes.transData.transform(axes.lines[-1].get_xydata())  # the dots on the two nodes
    expected = run.density[-1 if time is None else round(time / problem.mesh.time_step)] / 2
    for cell, occupancy in enumerate(expected):
        x, y = (start + (cell + 0.5) / 4 * (end - start)).astype(int)
        assert pixels[y, x] / 255 == pytest.approx(DENSITY(occupancy), abs=0.03)


def test_heat_maps_hold_the_control_and_the_means(solved):
    assert np.array_equal(report.plot_control(solved).axes[0].images[0].get_array(), solved.control.T)
    means = tron.simulate(solved.problem, solved.control).density.reshape(-1, 23, 5).mean(axis=2)
    assert np.allclose(report.plot_mean_density(solved).axes[0].images[0].get_array(), means.T)


def test_a_large_network_shows_the_route_and_the_shut_roads():
    grid = tron.street_grid(8, 8)
    shut = [index for index in range(len(grid.roads)) if index not in grid.route][::40]
    run = tron.simulate(grid, np.isin(np.arange(len(grid.roads)), shut))
    labels = [label.get_text() for label in report.plot_control(run).axes[0].get_yticklabels()]
    assert labels == [*grid.goal.route, *(grid.roads[index].id for index in shut)]
    assert len(report.plot_control(tron.simulate(grid, 1.0)).axes[0].get_yticks()) == 30
    assert len(report.plot_mean_density(grid.with_settings(route=[])).axes[0].get_yticks()) == 30


def test_the_space_time_diagram_follows_the_route_by_length():
    roads = [tron.Road("last", "b", "c", 3, initial_density=0.7), tron.Road("first", "a", "b", 1, initial_density=0.2)]
    problem = tron.Problem(roads=roads, goal=tron.Goal(route=["first", "last"], horizon=1))
    (image,) = report.plot_space_time(problem).axes[0].images
    start = image.get_array()[:, 0]
    assert image.get_extent()[2:] == pytest.approx([0, 4])
    assert start.tolist() == [0.2] * (len(start) // 4) + [0.7] * (3 * len(start) // 4)


def test_the_parts_add_up_to_the_objective(solved):
    lines = curves(report.plot_costs(solved).axes[0])
    assert lines["route cost"] + lines["staffing penalty"] + lines["variation penalty"] == pytest.approx(
        lines["objective"]
    )
    assert curves(report.plot_optimality(solved).axes[0])["‖Λ‖"].tolist() == [row.lambda_norm for row in solved.history]


@pytest.mark.parametrize("costs", [[22, 3, 1e-4, 0], [0, 0, 0, 0], [5, 4, 3, 2], [1e6, 1, 1e-80, 1e-299]])
@pytest.mark.filterwarnings("error")
def test_crews_shows_the_best_valid_plan_for_each_limit(solved, costs):
    def plan(limit, cost, keeps=True):
        problem = solved.problem.with_settings(max_barriers=limit)
        return replace(solved, problem=problem, route_cost=cost, keeps_limit=keeps, uncontrolled_cost=costs[0])

    results = [plan(limit, cost) for limit, cost in enumerate(costs)][::-1]
    figure = report.plot_crews([*results, plan(1, costs[0]), plan(0, 0.0, keeps=False), plan(None, costs[-1])])
    figure.draw_without_rendering()
    low, high = figure.axes[0].get_ylim()
    assert curves(figure.axes[0])["best plan"].tolist() == costs
    assert low < 0 <= max(costs) < high


def test_wrong_arguments_are_named(solved):
    for call, cause in [
        (lambda: report.plot_density(solved, 31), "time"),
        (lambda: report.plot_density(solved, float("nan")), "time"),
        (lambda: report.plot_network("three-lanes"), "expected a Result, a Simulation or a Problem"),
        (lambda: report.plot_costs(solved.problem), "expected a Result"),
        (lambda: report.plot_crews([]), "one or more"),
        (lambda: report.plot_crews(solved), "one or more"),
        (lambda: report.plot_space_time(solved.problem.with_settings(route=[])), "no route"),
    ]:
        with pytest.raises(tron.InputError, match=cause):
            call()
