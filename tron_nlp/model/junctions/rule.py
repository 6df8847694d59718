"""What a junction rule is."""

from dataclasses import dataclass

from tron_nlp.model.parameters import Parameters, Shape
from tron_nlp.model.smoothing import Expression, Smoothing
from tron_nlp.problem.fluxes.greenshields import PAPER_LAW
from tron_nlp.problem.fluxes.law import FluxLaw

Values = list[Expression]


@dataclass(frozen=True)
class Rule:
    """Flows through a junction, in stages: `start`, then `refine` up to `rounds` times, then `finish`.

    `gate` holds all that depends on the barriers alone, so a sweep need only redo it when they move.
    Flows are listed for the incoming roads, then for the outgoing ones.
    """

    shape: Shape
    constants: Parameters
    smoothing: Smoothing
    law: FluxLaw = PAPER_LAW

    @property
    def rounds(self) -> int:
        return 0

    def gate(self, barriers: Values) -> Values:
        return [1 - barrier for barrier in barriers]

    def start(self, demands: Values, supplies: Values, gate: Values) -> Values:
        raise NotImplementedError

    def refine(self, state: Values, gate: Values) -> Values:
        """One round. The state's last value is 0 once further rounds would change nothing."""
        return state

    def finish(self, state: Values, gate: Values) -> Values:
        return state

    def flows(self, demands: Values, supplies: Values, gate: Values) -> Values:
        state = self.start(demands, supplies, gate)
        for _ in range(self.rounds):
            state = self.refine(state, gate)
        return self.finish(state, gate)


class Entry(Rule):
    """Inflow = min(demand upstream, (1 − u) × supply)."""

    def start(self, demands: Values, supplies: Values, gate: Values) -> Values:
        minimum = self.smoothing.minimum
        return [minimum(self.law.demand(self.constants.feed, minimum), gate[0] * supplies[0])]


class Exit(Rule):
    """Outflow = demand."""

    def start(self, demands: Values, supplies: Values, gate: Values) -> Values:
        return demands
