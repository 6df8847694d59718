"""The traffic of a bare map: its file's own flows, or made-up trips at some load or fitted to counts."""

from collections.abc import Mapping, Sequence

from tron_nlp.files.schema import Array
from tron_nlp.importers.counts.reading import read_counts
from tron_nlp.importers.graph.streets import HOUR, Notes
from tron_nlp.importers.options import Options
from tron_nlp.importers.street_model import fitting, steady
from tron_nlp.importers.street_model.graph import Graph, Pair
from tron_nlp.importers.street_model.stages import Stage
from tron_nlp.importers.street_model.timing import timed, with_queues
from tron_nlp.importers.street_model.trips import Traffic, flows_of, steady_traffic
from tron_nlp.importers.street_model.turn_rules import TurnRule

_USUAL_LOAD, _RUSH_HOUR_LOAD = 0.15, 0.3

Rules = Mapping[Pair, TurnRule]


def bare_traffic(
    graph: Graph,
    rules: Rules,
    stages: Mapping[int, Stage],
    jams: Sequence[float],
    options: Options,
    road_of: Mapping[str, str],
    notes: Notes,
) -> tuple[Traffic, dict[Pair, TurnRule]]:
    """The traffic, and the rules with the signals of `stages` timed for it."""
    counted: fitting.Counts = {(n,): link.flow for n, link in enumerate(graph.links) if link.flow is not None}
    if options.load is not None or options.density is not None:
        counted = {}
    if options.counts is not None:
        counted = read_counts(options.counts, options.count_time, graph, road_of, notes)
    if options.counts is None and len(counted) == len(graph.links):
        traffic = fitting.stated_traffic(graph, notes)
    else:
        load = options.load
        if options.density is not None:
            load = min(steady.load_of(graph, options.density * graph.values("speed") * jams), 1)
        traffic = _made_up(graph, rules, stages, counted, load, options, notes)
    if stages:
        rules = timed(graph, rules, stages, traffic.flows.turning, options.seed)
        notes.say("Marked signals got made-up programs: two stages, with the cycle and greens that suit their flows.")
    return with_queues(graph, rules, traffic), dict(rules)


def _made_up(
    graph: Graph,
    rules: Rules,
    stages: Mapping[int, Stage],
    counted: fitting.Counts,
    load: float | None,
    options: Options,
    notes: Notes,
) -> Traffic:
    paths, relative = steady.seeded_trips(graph, options.seed)
    paths, relative = fitting.with_trips_through(paths, relative, counted)

    def scaled(load: float) -> Array:
        """Signals are first timed for all who want to drive, and then hold back those who do not fit."""
        sized = rules
        if stages:
            wanted = flows_of(graph, paths, relative)
            sized = timed(graph, rules, stages, wanted.turning * load / steady.load_of(graph, wanted.leaving), 0)
        return steady.scaled_to_load(graph, sized, paths, relative, load)

    if load is None:
        load = _RUSH_HOUR_LOAD if options.rush_hour else _USUAL_LOAD
    flows = scaled(load)
    if counted:
        load = min(load * fitting.level_of(paths, flows, counted), 1)
        flows = fitting.fitted(graph, paths, scaled(load), counted, notes)
    traffic = steady_traffic(graph, paths, flows)
    reached = steady.load_of(graph, traffic.flows.leaving)
    short = f" Bottlenecks hold it below the {load:.0%} asked for." if reached < 0.95 * load and not counted else ""
    notes.say(
        f"The traffic is {'otherwise ' * bool(counted)}made up: "
        f"a steady state of {HOUR * flows.sum():,.0f} trips an hour on quickest paths "
        f"(seed {options.seed}), which loads the average road to {reached:.0%} of its capacity.{short}"
    )
    return traffic
