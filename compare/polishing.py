"""Two local searches from a given control, by which the collection's records are hardened. Both are plain solvers."""

import numpy as np

from tron_nlp.methods.search.guide import nearby_roads

NEAREST = 120  # roads
BATCH = 512


def values(task, plans):
    """What a study ranks by; among equal clear times, a lower route cost comes first."""
    problem, costs = task.problem, task.objective.route_costs(plans)
    if problem.aim.ranks_by_cost:
        return costs
    steps, share = problem.aim.clear_steps(task.objective.route_vehicles(plans)), costs / task.uncontrolled.route_cost
    return np.where(
        np.isfinite(steps), (steps + 1e-3 * share) * problem.mesh.time_step, problem.goal.horizon * (1 + share)
    )


class Flips:
    """Among 0/1 plans: turn one value over, or move one barrier to another road for one interval or to its end."""

    def solve(self, task):
        problem, rng = task.problem, np.random.default_rng(task.seed)
        roads = nearby_roads(problem, range(len(problem.roads)), NEAREST).roads
        columns = [*roads, *range(len(problem.roads), len(problem.columns))]
        plan = task.initial_control > 0.5
        best = values(task, plan[np.newaxis])[0]
        task.report(plan, keep=True)
        while True:
            moves = [(k, k + 1, new, None) for k in range(len(plan)) for new in columns]
            for first, old in np.argwhere(problem.columns.barriers(plan)):
                end = first + np.append(plan[first:, old], False).argmin()
                moves += [(first, last, new, old) for last in {first + 1, end} for new in roads if not plan[first, new]]
            rng.shuffle(moves)
            before = best
            for start in range(0, len(moves), BATCH):
                plans = np.repeat(plan[np.newaxis], len(some := moves[start : start + BATCH]), axis=0)
                for trial, (first, end, new, old) in zip(plans, some, strict=True):
                    trial[first:end, new] = old is not None or not trial[first, new]
                    if old is not None:
                        trial[first:end, old] = False
                plans = plans[problem.columns.barriers(plans).sum(axis=2).max(axis=1) <= _limit(problem)]
                if len(plans) and (found := values(task, plans)).min() < best * (1 - 1e-7):
                    plan, best = plans[found.argmin()], found.min()
                    task.report(plan, keep=True)
            if best == before:
                return


class ProjectedGradient:
    """Among controls from 0 to 1: steps along the gradient of ever less smoothed models, projected into the limit."""

    def solve(self, task):
        flat = task.flat()
        flat(flat.x0)
        control = task.initial_control
        for smoothing in 0.0, 0.02, 0.005, 0.001, 0.0:
            objective, step = task.objective_for(smoothing=smoothing), 0.3
            cost, gradient = objective.route_cost_and_gradient(control)
            for _ in range(150):
                trial = _projected(task.problem, control - step * gradient / max(abs(gradient).max(), 1e-300))
                trial_cost, trial_gradient = objective.route_cost_and_gradient(trial)
                if trial_cost < cost:
                    control, cost, gradient, step = trial, trial_cost, trial_gradient, min(2 * step, 1e3)
                    flat(control[:, task.problem.controlled].ravel())
                elif (step := step / 3) < 1e-6:
                    break


def _limit(problem):
    return problem.goal.max_barriers or len(problem.roads)


def _projected(problem, control):
    """The nearest control within the bounds and the limit: a row's barriers fall by one shift, found by bisection."""
    control = np.where(problem.controlled, control, 0)
    barriers = problem.columns.barriers(control)
    low, high = np.zeros((len(control), 1)), barriers.max(axis=1, keepdims=True).clip(0)
    for _ in range(40):
        middle = (low + high) / 2
        over = (barriers - middle).clip(0, 1).sum(axis=1, keepdims=True) > _limit(problem)
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    barriers -= np.where(low > 0, high, 0)
    return control.clip(0, 1)
