"""Markdown for the benchmarks' reports."""

import subprocess
from collections.abc import Iterable, Sequence

from tron_nlp.protocol.provenance import package_version, versions
from tron_nlp.sweep.cache import processor
from tron_nlp.sweep.compiler import find_compiler
from tron_nlp.sweep.engine import default_threads


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 1 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def machine(*packages: str) -> str:
    """One sentence on the hardware and the versions."""
    compiler = find_compiler()
    banner = subprocess.check_output([*compiler, "--version"], text=True).splitlines()[0] if compiler else "no compiler"
    known = versions() | {package: package_version(package) for package in packages}
    software = ", ".join(f"{name} {version}" for name, version in known.items())
    lanes = " with AVX-512" if "avx512f" in processor().get("flags", "") else ""
    return (
        f"Measured on {default_threads()} threads of an {processor().get('model name')}{lanes}; {banner}; {software}."
    )
