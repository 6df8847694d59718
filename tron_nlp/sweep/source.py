"""The C source of a library: generated kernels, then the fixed loops that call them.

Only the junction's shape, the smoothing and the precision go in. No text or number of a case does.
"""

import casadi as ca

from tron_nlp.model.kernels import face_function, junction_stages
from tron_nlp.sweep.library import AnyLibrary, NewtonLibrary, StreetLibrary, fixed_source, lanes_header
from tron_nlp.sweep.street.source import street_source
from tron_nlp.sweep.widen import widen


def library_source(library: AnyLibrary) -> str:
    if isinstance(library, StreetLibrary):
        return street_source(library)
    if isinstance(library, NewtonLibrary):
        return "\n".join([lanes_header(library), fixed_source("tape.c"), fixed_source("riccati.c")])
    shape, batch = library.shape, library.batch
    parts = [lanes_header(library), fixed_source("groups.h")]
    if shape is None:
        face = face_function(library.smoothed, library.law)
        kernels = [face] if batch else [face, _reverse(face)]
        loops = ["batch.c", "batch.h"] if batch else ["sweeps.c", "penalties.c"]
        return "\n".join([*parts, fixed_source("team.h"), *map(widen, kernels), *map(fixed_source, loops)])

    single = library.single and shape.rule == "paper"  # no other rule minds
    stages = junction_stages(shape, library.smoothed, single, library.law)
    sizes = {
        "INCOMING": shape.incoming,
        "OUTGOING": shape.outgoing,
        "PARAMETERS": shape.parameter_count,
        "GATE_SIZE": stages.gate.numel_out(0),
        "STATE_SIZE": stages.start.numel_out(0),
        "ROUNDS": stages.rounds,
    }
    parts += [f"#define {name} {size}" for name, size in sizes.items()]
    kernels = [stage for stage in (stages.gate, stages.start, stages.refine, stages.finish) if stage is not None]
    if not batch:
        kernels += [_reverse(stage, gated=stage is not stages.gate) for stage in kernels]
    parts += [
        *map(widen, kernels),
        fixed_source("stages.h"),
        fixed_source("batch_junctions.c" if batch else "junctions.c"),
    ]
    return "\n".join(parts)


def _reverse(function: ca.Function, *, gated: bool = False) -> ca.Function:
    """(inputs, ȳ) → x̄ for the first input x. With `gated`, (inputs, ȳ, ḡ) → (x̄, ḡ plus the gate's share)."""
    inputs = [ca.SX.sym(f"in{k}", function.numel_in(k)) for k in range(function.n_in())]
    seed = ca.SX.sym("seed", function.numel_out(0))
    varied = ca.vertcat(*inputs[: 2 if gated else 1])
    bar = ca.densify(ca.gradient(ca.dot(seed, function(*inputs)), varied)) if varied.numel() else ca.SX(0, 1)
    name, size = function.name() + "_back", inputs[0].numel()
    if not gated:
        return ca.Function(name, [*inputs, seed], [bar], {"cse": True})
    so_far = ca.SX.sym("g_bar", inputs[1].numel())
    outputs = [bar[:size, 0], so_far + bar[size:, 0]]
    return ca.Function(name, [*inputs, seed, so_far], outputs, {"cse": True})
