"""The figures that users call for. Each is a Matplotlib figure that pyplot does not know of."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import within
from tron_nlp.methods.solve import require_route
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result, as_result
from tron_nlp.report.figures import cost_curves, heat_maps, network_maps
from tron_nlp.report.map.frames import frames_of, last_frame
from tron_nlp.report.map.geometry import geometry_of
from tron_nlp.sweep.simulation import Simulation, simulate

Traffic = Result | Simulation | Problem


def plot_network(traffic: Traffic, *, zoom: bool = False) -> Figure:
    """The network with its route and barriers.

    Args:
        traffic: A result, a simulation, or a problem, which is run with no barriers.
        zoom: Whether to show only the route's surroundings. Default False.
    """
    run = _as_run(traffic)
    return network_maps.network_figure(run.problem, geometry_of(run.problem), run.control, zoom)


def plot_density(traffic: Traffic, time: float | None = None, *, zoom: bool = False) -> Figure:
    """Densities on the network.

    Args:
        traffic: A result, a simulation, or a problem, which is run with no barriers.
        time: In the case's units; the nearest step is shown. Default: the horizon.
        zoom: Whether to show only the route's surroundings. Default False.
    """
    run = _as_run(traffic)
    mesh = run.problem.mesh
    if time is None:
        frames = last_frame(run)
    else:
        with located("time"):
            frames = frames_of(run, np.array([round(within(0, mesh.horizon)(time) / mesh.time_step)]))
    return network_maps.DensityMap(run.problem, geometry_of(run.problem), run.control, zoom).show(frames)


def plot_control(traffic: Traffic) -> Figure:
    """The control by road and time. On a large network, only for the route and the roads that are most shut.

    Args:
        traffic: A result, a simulation, or a problem, which is run with no barriers.
    """
    return heat_maps.control_figure(_as_run(traffic))


def plot_mean_density(traffic: Traffic) -> Figure:
    """Mean density by road and time, for the roads of `plot_control`.

    Args:
        traffic: A result, a simulation, or a problem, which is run with no barriers.
    """
    return heat_maps.mean_density_figure(frames_of(_as_run(traffic)))


def plot_space_time(traffic: Traffic) -> Figure:
    """Density by time and distance along the route; under the aim "arrival", with the ambulance's drive.

    Args:
        traffic: A result, a simulation, or a problem, which is run with no barriers.
    """
    run = _as_run(traffic)
    require_route(run.problem)
    return heat_maps.space_time_figure(
        frames_of(run), simulate(run.problem) if run.trip and run.control.any() else None
    )


def plot_costs(result: Result) -> Figure:
    """The history of the objective and of its parts, with and without their weights.

    Args:
        result: A solve's result.
    """
    return cost_curves.costs_figure(as_result(result))


def plot_optimality(result: Result) -> Figure:
    """The history of ‖Λ‖.

    Args:
        result: A solve's result.
    """
    return cost_curves.optimality_figure(as_result(result))


def plot_crews(results: Iterable[Result]) -> Figure:
    """The best route cost against the barrier limit.

    Args:
        results: Of one case with different limits, such as `crew_curve` gives.
    """
    if not isinstance(results, Iterable) or not (listed := [as_result(result) for result in results]):
        raise InputError(f"expected a list of one or more results, not {shown(results)}")
    return cost_curves.crews_figure(listed)


def _as_run(traffic: object) -> Simulation:
    if isinstance(traffic, Simulation):
        return traffic
    if isinstance(traffic, Result):
        return simulate(traffic.problem, traffic.control)
    if isinstance(traffic, Problem):
        return simulate(traffic)
    raise InputError(f"expected a Result, a Simulation or a Problem, not {shown(traffic)}")
