"""Small problems that between them have every term of the transcription."""

from dataclasses import replace

import casadi as ca
import numpy as np

import tron_nlp as tron
from tests.model.street.support import random_case
from tests.model.test_ambulance import crossing

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}


def in_metres():
    def road(name, start, end, length, speed, jam, **more):
        return tron.Road(name, start, end, length, speed, jam, cells=3, initial_density=0.6 * jam, **more)

    roads = [
        road("in", "A", "B", 240, 14, 0.3, controlled=False),
        road("main", "B", "C", 150, 8, 0.15),
        road("side", "B", "D", 90, 11, 0.14),
    ]
    goal = tron.Goal(route=["main"], horizon=40, max_barriers=1)
    return tron.Problem(roads, goal, penalties=tron.Penalties(0.3, 0.02, 0.1))


def every_paper_shape():
    links = ["AB", "BC", "BD", "CE", "DE", "EF", "GF", "FH", "FI"]
    roads = [tron.Road(link, *link, cells=2, initial_density=(0.3, 0.7)) for link in links]
    return tron.Problem(roads, tron.Goal(route=["BC", "CE"], horizon=1.5))


def arrival():
    """An ambulance behind a queue at a red light. On an empty road its drive takes 60 s."""
    problem = crossing(horizon=160.0)
    roads = [replace(road, cells=road.cells // 10) for road in problem.roads]
    return replace(problem, roads=roads).with_settings(control_interval=40, max_barriers=1)


PROBLEMS = {
    "paper shapes": every_paper_shape,
    "penalties": lambda: tron.load_case("three-lanes").with_settings(cells=1, horizon=3, staffing=0.1, variation=0.01),
    "priority, long intervals, hard limit": lambda: tron.street_grid(
        2, 2, two_way=1, cells=2, horizon=1.5, control_interval=0.7
    ),
    "metres": in_metres,
    "soonest": lambda: in_metres().with_settings(aim="soonest", control_interval=13),
    "streets": lambda: random_case(1, horizon=10).with_settings(max_barriers=2),
    "arrival": arrival,
}


def random_control(problem):
    return np.random.default_rng(0).random(problem.control_shape) * problem.controlled


def evaluate(nlp, x, *expressions):
    return [value.full().squeeze() for value in ca.Function("values", [nlp.x], expressions).call([x])]


def one_start(method):
    return {"most_starts" if method == "ipopt-full" else "starts": 1}
