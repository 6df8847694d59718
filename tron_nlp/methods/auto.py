"""The default method: plans that crews can carry out, with no settings."""

from dataclasses import dataclass

from tron_nlp.files.schema import Checked, Count, NonNegative
from tron_nlp.methods.passage.planner import Planner
from tron_nlp.methods.search.search import Search
from tron_nlp.methods.search.tuning import Tuning
from tron_nlp.protocol.status import Status
from tron_nlp.protocol.task import Task


@dataclass(frozen=True, kw_only=True)
class Auto(Checked):
    """Anneal over the barriers' windows, guided by the adjoint gradient, for the case's aim, crews and uncertainty.

    For the aim "arrival" it plans barriers and greens together, by descents from the rules of pre-emption.

    Args:
        min_duration: The shortest time that a barrier stays up or down, in the case's unit. Default 0.
        max_evaluations: Stop after about so many plans. With neither this nor a time limit, the default,
            it sets itself a budget of a few seconds.
        patience: Stop after so many rounds in a row that gain under 1%. Default 8.
        tuning: The search's own values, as a `Tuning` or a table of its fields. Default: those of `Tuning()`.
    """

    min_duration: NonNegative = 0.0
    max_evaluations: Count | None = None
    patience: Count = 8
    tuning: Tuning | None = None

    def solve(self, task: Task) -> Status:
        search = Planner if task.problem.aim.follows_ambulance else Search
        return search(task, self.tuning or Tuning(), self.min_duration, self.max_evaluations).run(self.patience)
