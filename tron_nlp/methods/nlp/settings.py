"""The options that the IPOPT methods share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from tron_nlp.files.schema import Checked, Count, Positive, within
from tron_nlp.methods.nlp.controls import BarrierLimit

LinearSolver = Literal["auto", "riccati", "mumps"]
_Width = Annotated[float, within(1e-8, 0.5)]


@dataclass(frozen=True, kw_only=True)
class NlpSettings(Checked):
    """The options of every method that runs IPOPT in levels.

    Args:
        barrier_limit: "penalty", "constraint", or the default "auto": the penalty if the case gives it a weight.
        smoothing: η of the last level, as a share of the jam density, if the two costs agree there. Default 0.01.
        least_smoothing: How far η may fall for the smoothed cost to agree with the exact one. Default 0.0003.
        initial_smoothing: η of the first level. Default 0.03.
        continuation: False runs the last level alone. Default True.
        starts: The most starts that the first level tries. Default 8.
        tolerance: IPOPT's `tol` in the last level. Default 1e-5.
        max_iterations: IPOPT's `max_iter` in the last level. Default 500.
        ipopt: IPOPT's own options, given to every level. Default none.
    """

    barrier_limit: BarrierLimit = "auto"
    smoothing: _Width = 1e-2
    least_smoothing: _Width = 3e-4
    initial_smoothing: _Width = 3e-2
    continuation: bool = True
    starts: Count = 8
    tolerance: Positive = 1e-5
    max_iterations: Annotated[int, within(1, 10**9, whole=True)] = 500
    ipopt: Mapping[str, Any] = field(default_factory=dict, metadata={"trusted": True})
