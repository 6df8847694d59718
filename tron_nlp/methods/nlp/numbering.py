"""Where each variable lies in the transcription's x, and each constraint in its g."""

from typing import Any, Literal

import numpy as np

from tron_nlp.files.schema import Indices
from tron_nlp.methods.nlp.controls import Controls
from tron_nlp.methods.nlp.terms import ABSENT
from tron_nlp.model.systems import system_of

Order = Literal["kind", "stage"]


class Numbering:
    """Arrays of indices, each with a row for every time.

    By kind, x is all controls and then all states. By stage, each time step has its state and then its control,
    and its defects and then its barrier limit. A stage may see no other's variables, so a control that a later
    step or the variation penalty needs is carried along with the state, as a copy.
    """

    def __init__(self, controls: Controls, order: Order) -> None:
        problem, mesh = controls.problem, controls.problem.mesh
        self.order, states = order, system_of(problem).size
        width, times = controls.width, np.arange(mesh.steps + 1)
        stepping = times < mesh.steps
        starting = stepping & (times % mesh.steps_per_interval == 0)
        carrying = stepping & (times > 0) & (~starting | bool(controls.penalties.variation)) & (order == "stage")
        blocks = {"state": (times > 0, states), "copy": (carrying, width)}
        blocks["control"] = starting, width + controls.elastic
        if order == "kind":
            blocks = {"control": blocks["control"]} | blocks
        rows = {
            "defect": (stepping, states),
            "copy": (np.roll(carrying, -1), width),
            "limit": (starting & bool(len(controls.limits)), 1),
        }
        self.variables, x = _numbered(blocks, order)
        self.constraints, g = _numbered(rows, order)

        self.state, self.copy = x["state"], x["copy"][carrying]
        self.control, self.excess = np.hsplit(x["control"][starting], [width])
        self.defect, self.copying, self.limit = (
            g["defect"][:-1],
            g["copy"][rows["copy"][0]],
            g["limit"][rows["limit"][0], 0],
        )
        self.copy_steps = times[carrying]
        own = self.control[times[:-1] // mesh.steps_per_interval]
        acting = np.where((carrying & ~starting)[:-1, np.newaxis], x["copy"][:-1], own)
        self.copied = acting[carrying[1:]]  # what each copy is a copy of
        self.acting = np.full((mesh.steps, len(problem.columns)), ABSENT)  # each column's control during each step
        self.acting[:, problem.controlled] = acting
        # The control before each interval but the first, as that interval's stage sees it.
        self.earlier = np.where(carrying[starting][1:, np.newaxis], x["copy"][starting][1:], self.control[:-1])
        self._counts = {name: (at >= 0).sum(axis=1) for name, at in x.items()}, (g["limit"] >= 0).sum(axis=1)

    @property
    def stages(self) -> dict[str, Any]:
        """The options by which Fatrop takes the size of each stage."""
        x, limits = self._counts
        sizes = {"nx": x["state"] + x["copy"], "nu": x["control"], "ng": limits}
        return {"structure_detection": "manual", "N": len(limits) - 1} | {k: v.tolist() for k, v in sizes.items()}


def _numbered(blocks: dict[str, tuple[Any, int]], order: Order) -> tuple[int, dict[str, Indices]]:
    """Number the entries of blocks, each given by the times at which it is present and by its width."""
    present = [np.repeat(when[:, np.newaxis], width, axis=1) for when, width in blocks.values()]
    if order == "stage":
        counted = np.cumsum(joined := np.hstack(present)).reshape(joined.shape)
        numbers = np.hsplit(counted, np.cumsum([mask.shape[1] for mask in present])[:-1])
    else:
        before = np.cumsum([0, *(mask.sum() for mask in present)])
        numbers = [first + np.cumsum(mask).reshape(mask.shape) for first, mask in zip(before, present, strict=False)]
    places = {name: np.where(mask, n - 1, ABSENT) for name, mask, n in zip(blocks, present, numbers, strict=True)}
    return sum(int(mask.sum()) for mask in present), places
