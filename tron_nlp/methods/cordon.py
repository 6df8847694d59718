"""The baseline that a dispatcher would try."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from tron_nlp.files.schema import Checked
from tron_nlp.methods.search.driving import Driver
from tron_nlp.methods.search.plan import Plan, as_controls, span
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task
from tron_nlp.sweep.simulation import Simulation


@dataclass(frozen=True)
class Cordon(Checked):
    """Shut the busiest entrances to the route, up to the limit, from when a crew can be there until the horizon."""

    def solve(self, task: Task) -> Status:
        task.report(np.zeros(task.problem.control_shape))
        task.report(as_controls([cordon_plan(task.uncontrolled)], *task.problem.control_shape)[0], keep=True)
        return Status.CONVERGED


def cordon_plan(free: Simulation, shortest: int = 1) -> Plan:
    """`free` is the traffic with no barriers. No stretch, up or down, is under `shortest` intervals."""
    problem = free.problem
    roads, throughout = entrances(free), span(0, problem.mesh.intervals)
    if problem.crews is None or not roads or not problem.crews.count:
        return dict.fromkeys(roads[: problem.goal.max_barriers], throughout)
    driver, chosen = Driver(problem, roads, shortest), Plan()
    for road in roads:  # an entrance that no crew is left to reach in time gives way to the next
        more = chosen | {road: throughout}
        if len(more) <= problem.crews.count and len(driver.driven(more)) == len(more):
            chosen = more
    return driver.driven(chosen)


def entrances(free: Simulation) -> list[int]:
    """The roads by which traffic joins the route, the busiest first when no barrier is up.

    They are the route's first road, and the side roads that turn into it further on. Where the first road
    cannot be controlled, the roads that feed it stand in.
    """
    problem, route = free.problem, set(free.problem.route)
    continued = {
        out
        for crossing in problem.topology.crossings
        for road, shares in zip(crossing.incoming, crossing.shares, strict=True)
        for out, share in zip(crossing.outgoing, shares, strict=True)
        if road in route and share > 0
    }
    heads = [road for road in problem.route if road not in continued and problem.controlled[road]]
    vehicles = Counter({road: free.road_inflow[road] for road in heads})
    for crossing in problem.topology.crossings:
        for road, shares in zip(crossing.incoming, crossing.shares, strict=True):
            joining = sum(
                share for out, share in zip(crossing.outgoing, shares, strict=True) if out in route and out not in heads
            )
            if joining and road not in route and problem.controlled[road]:
                vehicles[road] += joining * free.road_outflow[road]
    return [road for road, count in vehicles.most_common() if count > 0]
