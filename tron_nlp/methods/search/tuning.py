"""The tuning values of `auto`. `compare/ablation.py` shows what the main ones are worth."""

from dataclasses import dataclass
from typing import Annotated

from tron_nlp.files.schema import Checked, Count, Fraction, NonNegative, Positive, within


@dataclass(frozen=True, kw_only=True)
class Tuning(Checked):
    """How `auto` spends its effort. Work counts cell updates, not seconds, so that a run repeats exactly.

    Args:
        work: What a search with no limit of time or evaluations may spend. Default 4e10: a few seconds.
            More than that raises the other caps on a search, such as the next, in proportion.
        street_work_per_step: On the street model it is less: so much for each time step. Default 1.2e7, a second
            or two for a horizon of four minutes, since a dispatcher waits. A large town gains from a time limit.
        most_work_per_plan: The largest part of the network that is searched. Default 2e7: some milliseconds a plan.
        part_growth: The first part has so many times the route's junctions, and a part that misleads grows by
            this factor. Default 3, which takes in the side roads' far ends.
        cfl: The CFL number until the search reaches the problem itself. Default 1: the longest stable steps.
        misleading: A part misleads if the whole network gives a cost higher by this share. Default 0.2.
        inexact: A part grows too if it is off by this share, once polishing gains nothing. Default 0.03.
        batch: Plans in a generation. Default 64: four vectors for each of two threads.
        dear_work: Plans of more work come in smaller generations. Default 1.5e5: the search's own overhead no
            longer counts there.
        generations: The length of a stage, after which the worse half of the chains drops out. Default 30.
        most_chains: No round starts with more. Default 16, which leaves each four tries a generation.
        temperature: The share by which the cost may typically rise in one move, with the most chains. Default 0.1.
        hint_chance: That a new barrier goes where the gradient points. Default 0.5: the gradient is blind to
            queues that have not formed yet.
        generations_per_gradient: Default 10, which keeps gradients to a fifth of the work.
        window_price: The share of the cost that one more closure must gain. Default 0.001: enough to stop flicker.
        street_window_price: The same on the street model. Default 0.05: smaller gains do not carry over to the street.
        uncertain_window_price: The same in an ensemble. Default 0.02: smaller gains fit the states that were drawn.
        window_time_price: For `soonest`, the share of the time that it must gain. Default 0.003, or 1 s in 5 min.
        gain: A round counts for `patience` if it lowers the cost by this share. Default 0.01.
        nearly_empty: With no time limit, the search ends once its plan is within this share of the cost with no
            barriers from the lower bound. Default 5e-5: what remains is the scheme's numerical diffusion.
        states: Traffic states in the first ensemble, which then doubles again and again. Default 12.
        most_states: Default 256: a plan that suits so many seldom fails in the next.
        most_ensemble_work: For one plan in all of them. Default 5e8, which bounds the memory too.
        judging_share: The ensemble doubles when judging in it would cost under this share of the work so far.
            Default 0.3: rare failures decide a plan's mean, and only many states show them.
        uncertain_part_work: Where uncertain traffic spoils the best plan, the part grows to about this work. Default
            4e6: traffic from further out varies too.
        sample: The states in which one round tries its moves. Default 12.
    """

    work: Positive = 4e10
    street_work_per_step: Positive = 1.2e7
    most_work_per_plan: Positive = 2e7
    part_growth: Count = 3
    cfl: Annotated[float, within(1e-6, 1)] = 1.0
    misleading: NonNegative = 0.2
    inexact: NonNegative = 0.03
    batch: Count = 64
    dear_work: NonNegative = 1.5e5
    generations: Count = 30
    most_chains: Count = 16
    temperature: NonNegative = 0.1
    hint_chance: Fraction = 0.5
    generations_per_gradient: Count = 10
    window_price: NonNegative = 1e-3
    street_window_price: NonNegative = 0.05
    uncertain_window_price: NonNegative = 0.02
    window_time_price: NonNegative = 0.003
    gain: Fraction = 0.01
    nearly_empty: Fraction = 5e-5
    states: Count = 12
    most_states: Count = 256
    most_ensemble_work: Positive = 5e8
    judging_share: NonNegative = 0.3
    uncertain_part_work: NonNegative = 4e6
    sample: Count = 12
