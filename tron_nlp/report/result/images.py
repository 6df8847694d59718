"""The images of one result's report. Nothing here simulates, so that a forked process can draw them."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from tron_nlp.problem.control import is_binary
from tron_nlp.protocol.result import Result
from tron_nlp.report.figures import cost_curves, heat_maps, network_maps
from tron_nlp.report.figures.animation import animation_bytes
from tron_nlp.report.map.frames import Frames
from tron_nlp.report.map.geometry import Geometry
from tron_nlp.report.result.file_names import ANIMATION
from tron_nlp.report.side_by_side import shared_out
from tron_nlp.report.style import default_settings, quick_png


def images(result: Result, frames: Frames, stills: dict[str, Frames], geometry: Geometry) -> dict[str, bytes]:
    """Those that have something to show, by their file names. Each of the `stills` is a map of densities."""
    problem = result.problem
    figures: dict[str, Callable[[], Figure]] = {"mean_density": partial(heat_maps.mean_density_figure, frames)}
    if result.control.any():
        figures["control"] = partial(heat_maps.control_figure, frames.run)
    if problem.route:
        idle = stills.get("density_no_barriers")
        figures["space_time"] = partial(heat_maps.space_time_figure, frames, idle.run if idle else None)
    figures["network"] = partial(network_maps.network_figure, problem, geometry, result.control, zoom=False)
    # A plan of greens and barriers for an ambulance is found by trying, so its history has no slope to show.
    if result.iterations and not (problem.aim.follows_ambulance and is_binary(result.control)):
        figures["costs"] = partial(cost_curves.costs_figure, result)
        figures["optimality"] = partial(cost_curves.optimality_figure, result)

    def density_maps() -> dict[str, bytes]:
        view = network_maps.DensityMap(problem, geometry, result.control, zoom=True)
        drawn = {f"figures/{name}.png": quick_png(view.show(still)) for name, still in stills.items()}
        return drawn | {ANIMATION: animation_bytes(view, frames)}

    def one_figure(name: str) -> dict[str, bytes]:
        return {f"figures/{name}.png": quick_png(figures[name]())}

    jobs: list[Callable[[], dict[str, bytes]]] = [density_maps]  # the longest first
    jobs += [partial(one_figure, name) for name in figures]
    with default_settings():
        outcomes = shared_out(jobs)
    return {name: image for outcome in outcomes for name, image in outcome.items()}
