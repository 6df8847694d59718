"""The traffic that a bare map gets, and the rules of its junctions."""

import numpy as np
import pytest

import tron_nlp as tron
from tests.importers.street_graph import INPUTS, write_osm

HIGH_STREET = ["101#1", "101#2", "101#3"]
SUMO_TOWN = INPUTS / "sumo-junction-length/town.net.xml"


def hourly(problem, control=None):
    """Each road's flow over the second ten minutes."""
    early, late = (tron.simulate(problem.with_settings(horizon=time), control).road_outflow for time in (600, 1200))
    return dict(zip((road.id for road in problem.roads), 6 * (late - early), strict=True))


def assert_steady(problem):
    run, lengths = tron.simulate(problem), problem.mesh.per_cell(problem.mesh.cell_lengths)
    critical = problem.mesh.per_cell([law.critical_density for law in problem.laws])
    balance = run.vehicle_balance()
    assert lengths[run.final_density > critical].sum() < 0.02 * lengths.sum()
    assert balance.final == pytest.approx(balance.initial, rel=0.05)
    assert balance.initial >= 3 * lengths.sum() / 1000


@pytest.mark.parametrize("seed", [1, 2])
def test_default_traffic_is_a_steady_state(look, town, seed):
    problem = look(town, horizon=1800, seed=seed).problem
    assert_steady(problem)
    assert hourly(problem) == pytest.approx({road.id: 3600 * road.flow for road in problem.roads}, rel=0.02, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["osm", "graphml", "sumo"])
def test_no_shared_map_jams_in_half_an_hour(shared_data, kind):
    maps = sorted((shared_data / "networks" / kind).iterdir())
    assert maps
    for path in maps:
        assert_steady(tron.import_network(path, horizon=1800).problem)


@pytest.mark.parametrize("load", [0, 0.05, 0.2])
def test_the_load_is_the_mean_share_of_the_capacity(look, town, load):
    roads = look(town, load=load).problem.roads
    mean = np.average([road.flow / road.capacity for road in roads], weights=[road.length for road in roads])
    assert mean == pytest.approx(load, rel=0.05, abs=1e-3)


def test_a_load_that_the_junctions_cannot_pass_is_held_back_and_said_so(look, town):
    found = look(town, load=0.7, horizon=1800)
    assert "Bottlenecks hold it below the 70%" in found.notes
    assert_steady(found.problem)


@pytest.mark.parametrize("options", [{}, {"density": 0.25}, {"density": 0.6}])
def test_a_roundabout_keeps_moving(look, options):
    """OSM wiki, Tag:junction=roundabout: cars on the ring have right of way, so queues form on the arms."""
    problem = look(INPUTS / "roundabout-gridlock/map.osm", **options).problem
    early, late = (tron.simulate(problem.with_settings(horizon=time)).vehicle_balance().left for time in (300, 600))
    assert late - early >= 30


@pytest.mark.parametrize("model", ["street", "paper"])
def test_a_route_includes_the_way_through_junctions(look, model):
    """sumolib's shortest path with internal lanes gives 320 m, of which the lanes alone are 231."""
    problem = look(SUMO_TOWN, start="A", end="E", model=model).problem
    assert sum(problem.roads[road].length for road in problem.route) == pytest.approx(320, rel=0.01)


def test_sumos_right_of_way_is_sumolibs(look):
    net = pytest.importorskip("sumolib").net.readNet(str(SUMO_TOWN))
    expected = {
        (minor.getFrom().getID(), minor.getTo().getID(), major.getFrom().getID(), major.getTo().getID())
        for node in net.getNodes()
        for minor in node.getConnections()
        for major in node.getConnections()
        if node.forbids(major, minor) and major.getFrom() != minor.getFrom()
    }
    turns = [turn for junction in look(SUMO_TOWN).problem.junctions for turn in junction.turns]
    assert expected
    assert {(turn.start, turn.end, *major) for turn in turns for major in turn.yields_to} == expected


def crossroads(look, tmp_path, centre=""):
    """The turns of a main road from west to east across a small one, by the arms that they leave and enter."""
    nodes = {1: (-200, 0), 2: (200, 0), 3: (0, -200), 4: (0, 200), 5: (0, 0, centre)}
    found = look(write_osm(tmp_path / "x.osm", nodes, {1: ([1, 5, 2], "highway=primary"), 2: ([3, 5, 4], "name=Side")}))
    arm = {name: "WESN"[int(min(road.start, road.end)) - 1] for name, road in found.roads.items()}
    return {
        arm[turn.start] + arm[turn.end]: ({arm[a] + arm[b] for a, b in turn.yields_to}, turn.green)
        for junction in found.problem.junctions
        for turn in junction.turns
    }


def test_a_turn_yields_to_the_greater_streams_that_it_meets(look, tmp_path):
    majors = {turn: yields for turn, (yields, _) in crossroads(look, tmp_path).items() if yields}
    assert majors.keys() == {"WN", "ES", "SE", "SN", "SW", "NW", "NS", "NE"}
    assert majors["SE"] == {"WE"}
    assert majors["WN"] == {"EW", "EN"}
    assert majors["SN"] == {"WE", "EW", "WN", "EN", "ES"}


def test_a_marked_signal_shares_the_time_and_keeps_crossing_streets_apart(look, tmp_path):
    turns = crossroads(look, tmp_path, "highway=traffic_signals")
    assert [green for _, green in turns.values()] == [0.45] * 12
    assert (turns["SN"][0], turns["SW"][0]) == (set(), {"NS", "NW"})


def test_diverted_traffic_comes_back_to_the_route(look, tmp_path):
    nodes = {1: (0, 0), 2: (200, 0), 3: (400, 0), 4: (600, 0), 5: (300, 200), 6: (300, 400)}
    ways = {1: [1, 2], 2: [2, 3], 3: [3, 4], 4: [2, 5], 5: [5, 3], 6: [5, 6]}
    path = write_osm(tmp_path / "x.osm", nodes, {name: (refs, "oneway=yes") for name, refs in ways.items()})
    problem = look(path, start=2, end=4).problem
    shut, onward = problem.goal.route
    before, after = hourly(problem), hourly(problem, [road.id == shut for road in problem.roads])
    assert after[shut] < 0.2 * before[shut]
    assert after[onward] == pytest.approx(before[onward], rel=0.05)


def test_counts_are_met_and_the_fit_is_stated(look, town, tmp_path):
    counts = {"101#1": 400, "-101#2": 150, "104#0": 60}
    (tmp_path / "counts.csv").write_text("road,vehicles per hour\n" + "".join(f"{k},{v}\n" for k, v in counts.items()))
    found = look(town, counts=tmp_path / "counts.csv")
    assert {road: hourly(found.problem)[road] for road in counts} == pytest.approx(counts, rel=0.02)
    assert "3 pass the usual test, a GEH under 5" in found.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("101#1,20000", "line 2: 20000 is over twice the capacity"),
        ("101#9,5", "line 2: unknown road"),
        ("101#1,-5", "line 2"),
    ],
)
def test_bad_counts(look, town, tmp_path, rows, message):
    (tmp_path / "counts.csv").write_text(f"road,count\n{rows}")
    with pytest.raises(tron.InputError, match=f"counts.csv: {message}"):
        look(town, counts=tmp_path / "counts.csv")


def test_a_cut_carries_the_flows_of_the_whole_map(look, town):
    whole, cut = look(town, route=HIGH_STREET), look(town, route=HIGH_STREET, radius=50)
    assert len(cut.roads) < len(whole.roads)
    assert hourly(cut.problem) == pytest.approx({road: hourly(whole.problem)[road] for road in cut.roads}, rel=0.01)


@pytest.mark.parametrize("model", ["street", "paper"])
def test_a_narrow_cut_is_warned_of(look, town, model):
    assert "too small for a horizon of 600 s" in look(town, route=HIGH_STREET, radius=50, model=model).notes
    assert "too small" not in look(town, route=HIGH_STREET, radius=5000, model=model).notes


def test_soonest_holds_the_route_for_the_drive(look, town):
    problem = look(town, route=HIGH_STREET, aim="soonest", crews=2, uncertainty=tron.Uncertainty(density=0.3)).problem
    drive = sum(problem.roads[road].length / problem.roads[road].max_speed for road in problem.route)
    assert problem.goal.hold == round(drive)
    assert (problem.crews.count, problem.goal.max_barriers, problem.uncertainty.density) == (2, 2, 0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": 900}, "bare map"),
        ({"load": 0.1, "density": 0.1}, "give one of them"),
        ({"load": 0.1, "model": "paper"}, "needs the street model"),
        ({"load": 15}, "load: must be"),
        ({"model": "streets"}, "street"),
        ({"crews": 2, "max_barriers": 3}, "in place of"),
        ({"route": HIGH_STREET, "aim": "soonest", "horizon": 10}, "longer --horizon"),
    ],
)
def test_options_that_do_not_fit(look, town, options, message):
    with pytest.raises(tron.InputError, match=message):
        look(town, **options)


def test_a_street_case_survives_its_file(look, town, tmp_path):
    problem = look(town, route=HIGH_STREET, aim="soonest", crews=2).problem
    tron.save_case(problem, tmp_path / "case.toml")
    assert (tmp_path / "case.toml").read_text().startswith("format = 3\n")
    assert tron.load_case(tmp_path / "case.toml") == problem
