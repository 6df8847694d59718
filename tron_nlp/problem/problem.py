"""A whole problem: a network, a goal and the settings of its discretisation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tron_nlp.files import limits
from tron_nlp.files.display import Displayed
from tron_nlp.files.errors import InputError, shown, unknown
from tron_nlp.files.schema import Array, Checked, Count, Id, Natural, checked, file_keys, match_keys
from tron_nlp.problem.aims.aim import Aim
from tron_nlp.problem.aims.arrival import Arrival
from tron_nlp.problem.aims.soonest import Soonest
from tron_nlp.problem.columns import GREEN_PREFIX, Columns, signalled_roads
from tron_nlp.problem.fluxes.law import FluxLaw
from tron_nlp.problem.mesh import Mesh, build_mesh
from tron_nlp.problem.network import Junction, Model, Point, Road, flux_law
from tron_nlp.problem.sections import Crews, Goal, Map, Numerics, Penalties, Signals, Uncertainty
from tron_nlp.problem.street_keys import check_model_keys
from tron_nlp.problem.topology import Topology, connect

_AIMS: dict[str, type[Aim]] = {"horizon": Aim, "soonest": Soonest, "arrival": Arrival}
_SECTIONS: dict[str, type] = {"goal": Goal, "penalties": Penalties, "numerics": Numerics, "signals": Signals}
SETTINGS = ("cells", *(key for section in _SECTIONS.values() for key in file_keys(section)), "crews", "uncertainty")


@dataclass(frozen=True, repr=False)
class Problem(Checked, Displayed):
    """Everything that a case file holds. It is checked when built, and never changes.

    Args:
        roads: The network's roads. A control has a column for each, in this order, and then one for each green.
        goal: The route, the horizon and the aim.
        junctions: The nodes that need more than the defaults. Default none.
        name: For reports and folders. Default "unnamed".
        description: A sentence for people. Default none.
        positions: The (x, y) of nodes, for maps. Default: a layout is made up.
        penalties: The paper's terms beside the route cost. Default none.
        numerics: The grid in time. Default: a CFL number of 0.5, and a control for each step.
        map: What the numbers mean on the ground. Default: no units.
        solvers: Options by the name of the method. Default none.
        model: The traffic model: "paper", the default, or "street".
        crews: The crews that must drive the plan. Their count becomes `goal.max_barriers`. Default none.
        uncertainty: How roughly the traffic is known. Default: exactly.
        flux: For the paper's model, the name of a law that `register_flux_law` was given. Default: Greenshields'.
        signals: What a plan may do with the signals. Default: nothing.
    """

    roads: tuple[Road, ...]
    goal: Goal
    junctions: tuple[Junction, ...] = ()
    name: str = "unnamed"
    description: str = ""
    positions: Mapping[Id, Point] = field(default_factory=dict)
    penalties: Penalties = field(default_factory=Penalties)
    numerics: Numerics = field(default_factory=Numerics)
    map: Map = field(default_factory=Map)
    solvers: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    model: Model = "paper"
    crews: Crews | None = None
    uncertainty: Uncertainty | None = None
    flux: str = ""
    signals: Signals = field(default_factory=Signals)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.roads:
            raise InputError("the case has no roads")
        limits.ROADS.check(len(self.roads))
        seen = set()
        for road in self.goal.route:
            if road not in self.topology.road_index:
                raise unknown("route road", road, self.topology.road_index)
            if road in seen:
                raise InputError(f"the route names road {shown(road)} twice")
            seen.add(road)
        nodes = {node for road in self.roads for node in (road.start, road.end)}
        for node in self.positions.keys() - nodes:
            raise unknown("node in positions", node, nodes)
        if self.crews:
            for node in set(self.crews.start) - nodes:
                raise unknown("node where a crew starts", node, nodes)
            object.__setattr__(self, "goal", replace(self.goal, max_barriers=self.crews.count))
        check_model_keys(self.model, self.flux, self.roads, self.junctions, self.topology)
        _ = self.mesh  # it checks its input
        if self.signals.preempt and not (self.model == "street" and self.aim.follows_ambulance):
            raise InputError('[signals] preempt needs model = "street" and, under [goal], aim = "arrival"')
        for green in self.columns.greens:
            if (title := GREEN_PREFIX + self.roads[green].id) in self.topology.road_index:
                raise InputError(f"road {shown(title)} has the name by which a control file knows a green; rename it")

    def __repr__(self) -> str:
        mesh = self.mesh
        return f"<Problem {self.name!r}: {len(self.roads)} roads, {mesh.cells} cells, {mesh.steps} steps>"

    @cached_property
    def topology(self) -> Topology:
        return connect(self.roads, self.junctions)

    @cached_property
    def laws(self) -> tuple[FluxLaw, ...]:
        """Each road's flux law."""
        return tuple(flux_law(road, self.model, self.flux) for road in self.roads)

    @cached_property
    def mesh(self) -> Mesh:
        return build_mesh(self.roads, self.laws, self.goal.horizon, self.numerics.cfl, self.numerics.control_interval)

    @cached_property
    def aim(self) -> Aim:
        """What the goal's aim makes of a run."""
        free_drive = sum(self.roads[road].length / self.roads[road].max_speed for road in self.route)
        aim = _AIMS[self.goal.aim]
        free_drive /= self.goal.ambulance_speed if aim.follows_ambulance else 1
        return aim(self.goal, self.mesh, self.map.units == "si", free_drive)

    @cached_property
    def columns(self) -> Columns:
        """What each column of a control is."""
        return Columns(self.roads, signalled_roads(self.roads, self.junctions) if self.signals.preempt else ())

    @cached_property
    def control_shape(self) -> tuple[int, int]:
        """(control intervals, columns)."""
        return self.mesh.intervals, len(self.columns)

    @cached_property
    def controlled(self) -> NDArray[np.bool_]:
        """For each column of a control, whether a plan may use it."""
        return _frozen(self.columns.controlled)

    @cached_property
    def route(self) -> tuple[int, ...]:
        """The route's roads as indices."""
        return tuple(self.topology.road_index[road] for road in self.goal.route)

    @cached_property
    def initial_density(self) -> Array:
        """ρ(0), one value per cell."""
        density = np.empty(self.mesh.cells)
        for index, road in enumerate(self.roads):
            density[self.mesh.road_cells(index)] = road.initial_density
        return _frozen(density)

    @cached_property
    def max_density(self) -> Array:
        """ρ_max, one value per cell."""
        return _frozen(self.mesh.per_cell([road.max_density for road in self.roads]))

    @cached_property
    def vehicle_weights(self) -> Array:
        """Δx on the route's cells and 0 elsewhere: times ρ, the vehicles on the route."""
        lengths = np.zeros(len(self.roads))
        lengths[list(self.route)] = self.mesh.cell_lengths[list(self.route)]
        return _frozen(self.mesh.per_cell(lengths))

    @cached_property
    def cost_weights(self) -> Array:
        """The paper's c: the route cost is c · ρ(T)."""
        weights = self.vehicle_weights
        return weights if self.goal.measure == "vehicles" else _frozen(np.sign(weights))

    def with_settings(self, **settings: Any) -> "Problem":
        """A copy with other values.

        Args:
            **settings: `cells`, for every road; any key of the goal, the penalties, the numerics or the signals;
                `crews`, as a count or a `Crews`; `uncertainty`, as an `Uncertainty`. With crews, `max_barriers` sets
                their count.
        """
        settings = match_keys(settings, SETTINGS, "case setting")
        changes: dict[str, Any] = {}
        for name, section in _SECTIONS.items():
            if own := {key: settings[key] for key in file_keys(section) if key in settings}:
                changes[name] = replace(getattr(self, name), **own)
        if "cells" in settings:
            cells = checked("cells", Count, settings["cells"])
            limits.CELLS.check(cells * len(self.roads))
            changes["roads"] = [with_cells(road, cells) for road in self.roads]
        if "uncertainty" in settings:
            changes["uncertainty"] = settings["uncertainty"]
        if "crews" in settings:
            changes["crews"] = _with_count(self.crews, settings["crews"])
        elif self.crews and "max_barriers" in settings:
            changes["crews"] = _with_count(self.crews, settings["max_barriers"])
        return replace(self, **changes) if changes else self


def _with_count(crews: Crews | None, count: Any) -> Any:
    """So many crews like these; further ones start where the first ones do. A whole `Crews` passes through."""
    if count is None or isinstance(count, Crews | Mapping):
        return count
    count = checked("crews", Natural, count)
    limits.ROADS.check(count)
    return replace(crews, count=count, start=tuple(islice(cycle(crews.start), count))) if crews else Crews(count=count)


def with_cells(road: Road, cells: int) -> Road:
    """The road on another mesh, with the same vehicles and the same inflow."""
    if not isinstance(road.initial_density, tuple) or cells == road.cells:
        return replace(road, cells=cells)
    vehicles = np.cumsum([0.0, *road.initial_density]) / road.cells
    faces = np.interp(np.linspace(0, 1, cells + 1), np.linspace(0, 1, road.cells + 1), vehicles)
    density = np.clip(np.diff(faces) * cells, 0, road.max_density)
    return replace(road, cells=cells, initial_density=tuple(density), inflow_density=road.feed_density)


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
