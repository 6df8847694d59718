"""What a level on the full transcription will take: for choosing its linear solver, and refusing what is too large.

The figures are fitted to networks of 100 to 2,400 states on one core of a server, and are good to a factor of three.
"""

import math
import os
from contextlib import suppress
from dataclasses import dataclass

from tron_nlp.files import limits
from tron_nlp.files.errors import InputError
from tron_nlp.methods.nlp.controls import variable_count
from tron_nlp.model.systems import system_of
from tron_nlp.problem.problem import Problem

GRACE = 2.0  # seconds by which a piece of work may be expected to outlast the time limit
_FEWEST_ITERATIONS = 5  # worth building an NLP for
_WAY_OUT = "use fewer cells, a shorter horizon or a smaller network; or solve it with `ipopt-reduced`"


@dataclass(frozen=True)
class Workload:
    variables: int
    steps: int
    states: int  # in a step
    controls: int  # in a step
    turn_pairs: int  # a junction's second derivatives take work for each pair of its turns

    @classmethod
    def of(cls, problem: Problem) -> "Workload":
        pairs = sum((len(each.incoming) * len(each.outgoing)) ** 2 for each in problem.topology.crossings)
        states, controls = system_of(problem).size, int(problem.controlled.sum())
        return cls(variable_count(problem), problem.mesh.steps, states, controls, pairs)

    @property
    def favours_recursion(self) -> bool:
        return self.iteration_seconds(True) <= self.iteration_seconds(False)

    def iteration_seconds(self, recursion: bool) -> float:
        """The recursion's work grows with the square of the states, and MUMPS's with the size of the network."""
        evaluations = 5e-7 * self.variables + 7e-7 * self.steps * self.turn_pairs
        if recursion:
            return evaluations + 3e-9 * self.steps * (self.states + self.controls) ** 2
        return evaluations + 3e-6 * self.variables * math.pow(1 + self.controls, 0.75)

    def seconds(self, recursion: bool, iterations: int) -> float:
        building = 2e-3 * self.states + 2e-3 * self.turn_pairs + 0.01 * self.controls + 6e-6 * self.variables
        return building + iterations * self.iteration_seconds(recursion)

    def memory(self, recursion: bool) -> float:
        """In bytes."""
        stage = self.states + self.controls
        return 3000 * self.variables + (
            16 * stage**2 + 8 * self.steps * self.controls * stage if recursion else 4000 * self.variables
        )

    def require(self, recursion: bool, time_left: float) -> None:
        limits.NLP_VARIABLES.check(self.variables)
        what = f"an NLP of {self.variables:,} variables, with {self.states:,} states in a step,"
        if (seconds := self.seconds(recursion, _FEWEST_ITERATIONS)) > time_left + GRACE:
            raise InputError(
                f"{what} is too large for a time limit of {time_left:.2g} s: building it and {_FEWEST_ITERATIONS} "
                f"iterations take about {seconds:.0f} s, and a solve takes hundreds. Allow more time; or {_WAY_OUT}"
            )
        if (needed := self.memory(recursion)) > (room := _memory_limit()):
            raise InputError(f"{what} needs about {needed / 1e9:.2g} GB, and there are {room / 1e9:.2g}: {_WAY_OUT}")


def _memory_limit() -> float:
    """The least of what the machine has, and what the process and its container may take."""
    bounds = [math.inf]
    with suppress(ImportError, ValueError, OSError):
        import resource

        bounds += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError), open("/sys/fs/cgroup/memory.max", encoding="ascii") as file:
        bounds.append(int(file.read()))
    return min(bound for bound in bounds if bound > 0)
