"""Checks that a problem's keys belong to its model, and that those of the street model name what is there."""

from collections.abc import Sequence

from tron_nlp.files.errors import InputError, shown, unknown
from tron_nlp.problem.network import STREET_JUNCTION_KEYS, STREET_ROAD_KEYS, Junction, Model, Road
from tron_nlp.problem.topology import Topology


def check_model_keys(
    model: Model, flux: str, roads: Sequence[Road], junctions: Sequence[Junction], topology: Topology
) -> None:
    if model == "paper":
        for road in roads:
            _refuse_street_keys(f"road {shown(road.id)}", road, STREET_ROAD_KEYS)
        for junction in junctions:
            _refuse_street_keys(f"junction {shown(junction.node)}", junction, STREET_JUNCTION_KEYS)
        return
    if flux:
        raise InputError("`flux` belongs to the paper's model; that of the street model is triangular")
    for junction in junctions:
        if junction.priority or junction.rule in ("paper", "priority"):
            raise InputError(
                f"junction {shown(junction.node)}: `rule` and `priority` belong to the paper's model; "
                "in the street model a turn says what it `yields_to`"
            )
    _check_diversions(roads, topology)


def _refuse_street_keys(place: str, part: object, keys: Sequence[str]) -> None:
    for key in keys:
        if getattr(part, key) not in (None, (), {}):
            raise InputError(f'{place}: `{key}` belongs to the street model; put model = "street" at the top')


def _check_diversions(roads: Sequence[Road], topology: Topology) -> None:
    index = topology.road_index
    for road in roads:
        for start, row in road.diversion.items():
            for name in (start, *row):
                if name not in index:
                    raise InputError(f"road {shown(road.id)}: diversion: {unknown('road', name, index)}")
            incoming = roads[index[start]]
            if incoming.flow is None:
                raise InputError(f"road {shown(road.id)}: diversion: road {shown(start)} needs its `flow`")
            for end in row:
                if roads[index[end]].start != incoming.end:
                    raise InputError(
                        f"road {shown(road.id)}: diversion: road {shown(start)} does not lead into road {shown(end)}"
                    )
