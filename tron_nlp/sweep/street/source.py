"""The C source of the street model: each stage's kernel from CasADi, in a loop over its items.

No text or number of a case goes in, so one library serves every map.
"""

from collections.abc import Iterable, Sequence
from typing import get_args

import casadi as ca

from tron_nlp.model.street.ambulance import step_rules
from tron_nlp.model.street.arrays import BLOCKS, Constants, Kind, Places
from tron_nlp.model.street.physics import GATE, TALLY
from tron_nlp.model.street.stages import Read, Stage, Write, trace
from tron_nlp.sweep.library import StreetLibrary, fixed_source, lanes_header
from tron_nlp.sweep.widen import widen

_BLOCK_OF = {name: block for block, arrays in BLOCKS.items() for name in arrays}
_KIND_OF = {name: kind for arrays in BLOCKS.values() for name, kind in arrays.items()}


def street_source(library: StreetLibrary) -> str:
    routines = {"gate": GATE, "step": step_rules(library.ambulance)} | ({} if library.batch else {"tally": TALLY})
    code = _BatchCode() if library.batch else _AloneCode()
    parts = [lanes_header(library), f"typedef {code.value} value;"]
    parts += [
        _enum([*get_args(Kind)]),
        _enum([*BLOCKS, "blocks"]),
        *map(fixed_source, ("team.h", "street.h") if library.batch else ("team.h", "items.h", "street.h")),
    ]
    for name, rules in routines.items():
        stages = trace(rules, library.smoothed)
        parts += [*(widen(stage.function) for stage in stages), _forward(code, name, stages)]
        if isinstance(code, _AloneCode) and name != "tally":
            parts += [*(widen(_reverse(stage.function)) for stage in stages), _backward(code, name, stages)]
    loops = ["street_batch.c", "batch.h"] if library.batch else ["street_sweeps.c"]
    return "\n".join([*parts, *map(fixed_source, loops)])


class _BatchCode:
    """A vector holds one item in several plans."""

    value, stride = "vec", "1"

    def is_shut(self) -> str:
        return "any(unequal(at_control[road], splat(0)))"

    def constant(self, name: str) -> str:
        return f"splat({name}[item])"

    def read(self, blocks: str, access: Read | Write) -> str:
        return (
            f"splat({self._element(blocks, access)})" if access.array == "schedule" else self._element(blocks, access)
        )

    def write(self, blocks: str, access: Read | Write, adds: bool, value: str) -> str:
        return f"{self._element(blocks, access)} {'+' * adds}= {value};"

    def _element(self, blocks: str, access: Read | Write) -> str:
        place = f"{access.at}[item]" if isinstance(access.at, str) else f"item + {access.at}"
        return f"{blocks}_{access.array}[{place}]"


class _AloneCode:
    """A vector holds several items of one plan."""

    value, stride = "double", "LANES"

    def is_shut(self) -> str:
        return "at_control[road] != 0"

    def constant(self, name: str) -> str:
        return f"load({name} + item)"

    def read(self, blocks: str, access: Read | Write) -> str:
        if isinstance(access.at, str):
            return f"gather({blocks}_{access.array}, {access.at} + item)"
        return f"take({blocks}_{access.array} + item + {access.at}, end - item)"

    def write(self, blocks: str, access: Read | Write, adds: bool, value: str) -> str:
        verb = "add" if adds else "put"
        if isinstance(access.at, str):
            return f"{verb}_at({blocks}_{access.array}, {access.at} + item, end - item, {value});"
        return f"{verb}({blocks}_{access.array} + item + {access.at}, end - item, {value});"

    def add_bars(self, bars: dict[Read, str]) -> list[str]:
        """Add each read's adjoint to its array."""
        pair = next(([own, read] for read in bars if read.at == 1 and (own := Read(read.array, 0)) in bars), [])
        lines = [self.write("bar", read, True, bar) for read, bar in bars.items() if read not in pair]
        if pair:
            lines.append(
                f"add_with_next(bar_{pair[0].array} + item, end - item, {bars[pair[0]]}, {bars[pair[1]]}, &carried);"
            )
        return lines


_Code = _BatchCode | _AloneCode


def _enum(names: Sequence[str]) -> str:
    return f"enum {{ {', '.join(name.upper() for name in names)} }};"


def _reverse(function: ca.Function) -> ca.Function:
    """(reads, constants, η, the adjoints of the writes) → the adjoints of the reads."""
    inputs, seed = function.sx_in(), ca.SX.sym("seed", function.numel_out(0))
    bar = ca.densify(ca.gradient(ca.dot(seed, function(*inputs)), inputs[0]))
    return ca.Function(function.name() + "_back", [*inputs, seed], [bar], {"cse": True})


def _pointers(arrays: Iterable[str], blocks: str) -> list[str]:
    """A pointer to each of these arrays, named after it and the `Blocks` in which it lies."""
    lines = []
    for name in sorted(set(arrays)):
        element = "real" if name == "schedule" else "value"
        start = (
            f"({element} *){blocks}->of[{_BLOCK_OF[name].upper()}] + network->offsets[{list(_BLOCK_OF).index(name)}]"
        )
        lines.append(f"{element} *restrict {blocks}_{name} = {start};")
    return lines


def _accesses(reads: Iterable[Read], writes: Iterable[Write]) -> list[Read | Write]:
    return [*reads, *writes]


def _loop(code: _Code, stage: Stage, pointers: list[str], body: list[str], *, shut_only: bool = False) -> list[str]:
    """A block that runs `body` for each item, with its `reads` and `constants` at hand."""
    places = sorted({access.at for access in _accesses(stage.reads, stage.writes) if isinstance(access.at, str)})
    lines = ["{", *pointers, "vec carried = splat(0);"]
    lines += [f"const int *{name} = network->places[{Places._fields.index(name)}];" for name in places]
    lines += [f"const real *{name} = network->constants[{Constants._fields.index(name)}];" for name in stage.constants]
    bounds = f"item = 0, end = network->counts[{stage.over.upper()}]"
    if shut_only:  # an open road diverts nobody, and nearly all are open
        lines.append(f"for (count road = 0; road < network->counts[ROADS]; road++) if ({code.is_shut()})")
        bounds = "item = network->first_diversion[road], end = network->first_diversion[road + 1]"
    lines.append(f"for (count {bounds}; item < end; item += {code.stride}) {{")
    lines.append(f"const vec reads[] = {{{', '.join(code.read('at', read) for read in stage.reads)}}};")
    lines.append(f"const vec constants[] = {{{', '.join([*map(code.constant, stage.constants), 'eta'])}}};")
    return [*lines, *body, "}}"]


def _forward(code: _Code, name: str, stages: Sequence[Stage]) -> str:
    lines = [f"static void {name}(const Network *network, const Blocks *at) {{", "const vec eta = splat(network->eta);"]
    writes = [write for stage in stages for write in stage.writes if _BLOCK_OF[write.array] != "totals"]
    for array in sorted({write.array for write in writes} - {write.array for write in writes if not write.adds}):
        size = f"network->counts[{_KIND_OF[array].upper()}] * sizeof(value)"
        lines += ["{", *_pointers([array], "at"), f"memset(at_{array}, 0, {size}); }}"]
    for stage in stages:
        body = [f"vec writes[{len(stage.writes)}];", f"{stage.function.name()}(reads, constants, &eta, writes);"]
        body += [code.write("at", write, write.adds, f"writes[{k}]") for k, write in enumerate(stage.writes)]
        pointers = _pointers((access.array for access in _accesses(stage.reads, stage.writes)), "at")
        lines += _loop(code, stage, pointers, body, shut_only=stage.over == "diversions")
    return "\n".join([*lines, "}"])


def _backward(code: _AloneCode, name: str, stages: Sequence[Stage]) -> str:
    lines = [f"static void {name}_back(const Network *network, const Blocks *at, const Blocks *bar) {{"]
    lines.append("const vec eta = splat(network->eta);")
    for stage in reversed(stages):
        varied = {k: read for k, read in enumerate(stage.reads) if read.array != "schedule"}
        body = [f"const vec seeds[] = {{{', '.join(code.read('bar', write) for write in stage.writes)}}};"]
        body += [
            f"vec bars[{len(stage.reads)}];",
            f"{stage.function.name()}_back(reads, constants, &eta, seeds, bars);",
        ]
        body += code.add_bars({read: f"bars[{k}]" for k, read in varied.items()})
        pointers = _pointers((read.array for read in stage.reads), "at")
        pointers += _pointers((access.array for access in _accesses(varied.values(), stage.writes)), "bar")
        lines += _loop(code, stage, pointers, body)
    return "\n".join([*lines, "}"])
