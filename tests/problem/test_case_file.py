import gzip
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import tron_nlp as tron
from tests.builders import FORK, HOSTILE_NAMES, random_network
from tron_nlp.files import limits
from tron_nlp.problem.case_file import case_from_table, case_text

ACCENTED = FORK.replace('"fork"', '"Café Straße"')


@pytest.fixture
def load(tmp_path):
    def loaded(content):
        (path := tmp_path / "my case.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return tron.load_case(path)

    return loaded


def test_defaults_fill_in_what_a_case_leaves_out(load):
    problem = load(FORK)
    (crossing,) = problem.topology.crossings
    assert (crossing.rule, crossing.shares, crossing.priorities) == ("paper", ((0.4, 0.6),), (1.0,))
    assert (problem.topology.entries, problem.topology.exits) == ((0,), (1, 2))
    assert (problem.goal.measure, problem.roads[0].feed_density, problem.control_shape) == ("vehicles", 0.66, (42, 3))


@pytest.mark.parametrize(
    "content",
    [
        *(ACCENTED.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        gzip.compress(ACCENTED.encode()),
        ACCENTED.replace("\n", "\r\n"),
        ACCENTED.replace("é", "e\u0301"),
        ACCENTED.replace("[goal]", "[Goal]").replace("horizon", "HORIZON").replace('"paper"', '"Paper"'),
        ACCENTED.replace('"left"', '" left "').replace("max_barriers = 2", "max-barriers = 2.0"),
    ],
    ids=lambda content: "",
)
def test_a_case_as_people_save_it(load, content):
    assert load(content) == load(ACCENTED)


def test_numbers_work_as_ids(load):
    problem = load(FORK.replace('"in"', "7").replace("{ in =", "{ 7 =").replace('"B"', "2"))
    assert problem.goal.route == ("7", "left")
    assert problem.topology.crossings[0].shares == ((0.4, 0.6),)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('["in", "left"]', '["in", "lft"]', "unknown route road 'lft'; did you mean 'left'"),
        ('["in", "left"]', '["in", "in"]', "twice"),
        ("right = 0.6", "right = 0.5", "junction 'B': the turning shares of road 'in' sum to 0.9"),
        ("right = 0.6", "rihgt = 0.6", "unknown outgoing road 'rihgt'"),
        ("initial_density = 0.66", "initial_density = 1.2", "road 'in': initial_density 1.2 is above the jam"),
        ("initial_density = 0.66", "initial_density = nan", "initial_density: expected a finite number"),
        ("initial_density = 0.66", "initial_density = [0.1, 0.2]", "2 values for 6 cells"),
        ("initial_density = 0.66", "initial_density = 0,66", "not valid TOML.*line 11"),
        ("horizon = 3.5", "horizn = 3.5", "goal: unknown key 'horizn'; did you mean 'horizon'"),
        ("horizon = 3.5", "horizon = -1", "horizon: must be"),
        ("horizon = 3.5", "horizon = 3.5\nHorizon = 4", "given twice"),
        ("horizon = 3.5", "", "'horizon' is missing"),
        ("cells = 6", "cells = 2.5", "whole number"),
        ("cells = 6", "cells = true", "finite number"),
        ('id = "right"', 'id = "left"', "two roads have the id 'left'"),
        ('node = "B"', 'node = "Q"', "unknown junction node 'Q'"),
        ('node = "B"', 'node = "C"', "no traffic crosses"),
        ("format = 1", "format = 4\nnovelty = 1", "newer tron-nlp"),
        ("horizon = 3.5", "horizon = 1e9", "time steps: the limit is .*shorten `horizon`"),
        ("cells = 6", "cells = 1_000_000_000_000", "cells: the limit is"),
        ("cells = 6", "cells = 100_000", "cells times steps: the limit is"),
    ],
)
def test_a_wrong_case_names_the_file_and_the_cause(load, old, new, cause):
    with pytest.raises(tron.InputError, match=f"my case.toml: .*{cause}"):
        load(FORK.replace(old, new))


def test_a_decompression_bomb_is_refused(load):
    with pytest.raises(tron.InputError, match="bytes of TOML: the limit"):
        load(gzip.compress(b" " * 2**20, 1) * 65)


def test_a_junction_has_a_largest_size_and_the_papers_rule_a_smaller_one():
    def fan(size, *junctions):
        roads = [tron.Road(k, "X", k) for k in range(size)]
        return tron.Problem([tron.Road("in", "A", "X"), *roads], tron.Goal(horizon=1), junctions)

    assert fan(3).topology.crossings[0].rule == "priority"
    assert fan(2, tron.Junction("X", turning={"in": {0: 1}})).topology.crossings[0].rule == "priority"
    with pytest.raises(tron.InputError, match="up to 2×2"):
        fan(3, tron.Junction("X", "paper"))
    with pytest.raises(tron.InputError, match="split the junction"):
        fan(limits.JUNCTION_ROADS.most + 1)


@pytest.mark.parametrize("case", [*tron.case_names(), 0, 1])
def test_a_saved_case_loads_equal(case):
    problem = tron.load_case(case) if isinstance(case, str) else random_network(case)
    assert case_from_table(tomllib.loads(case_text(problem))) == problem


def test_any_name_survives_a_save(tmp_path):
    names = [*HOSTILE_NAMES, "back\\slash", "two\nlines", "\x7f"]
    roads = [tron.Road(name, name, "X", name=name) for name in names] + [tron.Road("out", "X", "Y")]
    junction = tron.Junction("X", turning={name: {"out": 1} for name in names})
    problem = tron.Problem(roads, tron.Goal(route=names, horizon=1), [junction], positions=dict.fromkeys(names, (0, 1)))
    tron.save_case(problem, tmp_path / "case.toml")
    assert tron.load_case(tmp_path / "case.toml") == problem


@pytest.mark.parametrize(("interval", "shape"), [(None, (300, 1)), (0.01, (300, 1)), (2.5, (12, 25)), (7, (4, 75))])
def test_control_intervals_divide_the_horizon_and_are_never_shorter_than_asked(interval, shape):
    mesh = tron.load_case("three-lanes").with_settings(control_interval=interval).mesh
    assert (mesh.intervals, mesh.steps_per_interval) == shape


def test_another_mesh_holds_the_same_vehicles():
    problem = random_network(0)
    for cells in 1, 7:
        other = problem.with_settings(cells=cells)
        assert other.vehicle_weights @ other.initial_density == pytest.approx(
            problem.vehicle_weights @ problem.initial_density
        )
        assert [road.feed_density for road in other.roads] == [road.feed_density for road in problem.roads]


def test_a_street_grid_follows_its_seed_and_its_route_is_a_path():
    grid = tron.street_grid(3, 5, seed=7)
    assert grid == tron.street_grid(3, 5, seed=7) != replace(tron.street_grid(3, 5, seed=8), name=grid.name)
    assert len(grid.topology.crossings) == 15
    route = [grid.roads[index] for index in grid.route]
    assert np.array_equal([road.end for road in route[:-1]], [road.start for road in route[1:]])


@pytest.mark.parametrize(
    ("name", "warned"),
    [("Rue de l'Été".encode("cp1252"), False), ("Тверская".encode("cp1251"), True), ("Été".encode() + b" \xe9", True)],
)
def test_text_that_is_not_western_brings_a_warning(tmp_path, caplog, name, warned):
    (path := tmp_path / "case.toml").write_bytes(b"# " + name + b"\n" + FORK.encode())
    assert len(tron.load_case(path).roads) == 3
    assert ("its line 1 holds" in caplog.text) == warned
