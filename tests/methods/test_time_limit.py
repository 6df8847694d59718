import numpy as np
import pytest

import tron_nlp as tron
from tron_nlp.protocol.ledger import Ledger, Stop
from tron_nlp.sweep import passes


def test_a_case_too_large_for_its_time_limit_is_refused_with_the_time_that_it_needs(monkeypatch):
    monkeypatch.setattr(tron.Objective, "sweep_seconds", lambda self: 1.5)
    with pytest.raises(tron.InputError, match=r"limit of 2 s cannot be kept.*about 1\.5 s.*result 30 s"):
        tron.solve(tron.load_case("junction-1x2").with_settings(cells=10_000), time_limit=2)


@pytest.mark.parametrize("aim", ["horizon", "soonest"])
@pytest.mark.parametrize("call", ["route_cost", "route_costs"])
def test_the_time_limit_ends_an_evaluation_midway(monkeypatch, aim, call):
    monkeypatch.setattr(passes, "_CELL_STEPS_PER_PIECE", 1000)
    checks = iter([None])  # the one before the evaluation passes

    def check(ledger):
        if next(checks, "late"):
            raise Stop(tron.Status.TIME_LIMIT)

    monkeypatch.setattr(Ledger, "check", check)
    task = tron.Task(tron.load_case("junction-1x2").with_settings(aim=aim))
    with pytest.raises(Stop):
        getattr(task.objective, call)(np.zeros((40, *task.problem.control_shape)) if call == "route_costs" else 0)


def test_a_tasks_objective_has_every_member_of_an_objective():
    metered = type(tron.Task(tron.load_case("junction-1x2")).objective)
    built_on_the_others = {"value", "value_and_gradient", "optimality", "penalty"}
    assert {name for name in vars(tron.Objective) if name[0] != "_"} - set(vars(metered)) == built_on_the_others
