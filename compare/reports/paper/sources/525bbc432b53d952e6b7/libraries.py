import cma
import nlopt


class CMAES:
    """Hansen's evolution strategy. It knows no constraints, so each point is brought within the barrier limit."""

    def solve(self, task):
        flat = task.flat()
        options = {"bounds": [0, 1], "seed": task.library_seed, "verbose": -9, "CMA_diagonal": flat.x0.size > 100}
        cma.fmin2(lambda x: flat(flat.within_limit(x)), flat.x0, 0.3, options)


class MMA:
    """Svanberg's method of moving asymptotes, with the adjoint gradient and the limit as a constraint."""

    def solve(self, task):
        flat = task.flat()

        def objective(x, gradient):
            value, gradient[:] = flat.value_and_gradient(x)
            return value

        def excess(result, x, jacobian):
            result[:], jacobian[:] = flat.limit.A @ x - flat.limit.ub, flat.limit.A

        method = nlopt.opt(nlopt.LD_MMA, flat.x0.size)
        method.set_min_objective(objective)
        method.set_lower_bounds(flat.bounds.lb)
        method.set_upper_bounds(flat.bounds.ub)
        if flat.limit is not None:
            method.add_inequality_mconstraint(excess, [1e-8] * len(flat.limit.A))
        method.set_ftol_rel(1e-7)
        flat(flat.within_limit(method.optimize(flat.x0)))
