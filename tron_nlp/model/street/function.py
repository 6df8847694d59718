"""One step of the street model on a whole network, as one CasADi function."""

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Indices
from tron_nlp.model.street.ambulance import step_rules
from tron_nlp.model.street.arrays import BLOCKS, Block
from tron_nlp.model.street.physics import GATE, TALLY
from tron_nlp.model.street.stages import Place, Stage, trace
from tron_nlp.model.street.tables import Tables


def street_step(tables: Tables, smoothed: bool) -> ca.Function:
    """(state, control, the step's row of `tables.schedule`, η) → (the next state, the step's totals)."""
    given: tuple[Block, ...] = ("state", "control", "schedule")
    inputs, eta = {block: ca.MX.sym(block, tables.size(block)) for block in given}, ca.MX.sym("eta")
    arrays = {
        name: inputs[block][tables.slices[name]] if block in inputs else ca.MX.zeros(tables.counts[kind])
        for block, members in BLOCKS.items()
        for name, kind in members.items()
    }
    for stage in trace(GATE + step_rules(bool(tables.counts["legs"])) + TALLY, smoothed):
        if tables.counts[stage.over]:
            _apply(stage, tables, arrays, eta)
    outputs = [
        ca.densify(ca.vertcat(*(arrays[name] for name in names))) for names in (BLOCKS["next"], BLOCKS["totals"])
    ]
    return ca.Function("street_step", [*inputs.values(), eta], outputs)


def _apply(stage: Stage, tables: Tables, arrays: dict[str, ca.MX], eta: ca.MX) -> None:
    count = tables.counts[stage.over]

    def where(at: Place) -> Indices:
        return getattr(tables.places, at)[:count] if isinstance(at, str) else np.arange(count) + at

    reads = ca.vertcat(*(ca.reshape(arrays[read.array][where(read.at).tolist()], 1, count) for read in stage.reads))
    constants = np.array([getattr(tables.constants, name) for name in stage.constants]).reshape(-1, count)
    written = stage.function.map(count)(reads, constants, eta)
    for row, write in enumerate(stage.writes):
        places = ca.Sparsity.triplet(arrays[write.array].numel(), count, where(write.at).tolist(), list(range(count)))
        arrays[write.array] += ca.mtimes(ca.DM(places, 1.0), written[row, :].T)
