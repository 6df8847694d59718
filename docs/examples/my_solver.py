import numpy as np


class Greedy:
    """Add one barrier at a time, each for the whole horizon, where it helps most."""

    def __init__(self, candidates=10):
        self.candidates = candidates

    def solve(self, task):
        problem = task.problem
        control = np.zeros(problem.control_shape)
        task.report(control)
        for _ in range(problem.goal.max_barriers or 3):
            _, gradient = task.objective.route_cost_and_gradient(control)
            slopes = np.where(control[0] == 0, gradient.sum(axis=0), np.inf)  # of the roads still open
            promising = np.argsort(slopes)[: self.candidates]
            trials = [np.maximum(control, np.arange(control.shape[1]) == road) for road in promising]
            control = min(trials, key=task.objective.route_cost)
            task.report(control)
