"""Compiling kernels, and keeping them per user.

A cache folder is named after all that decides the machine code: the model, the loops, CasADi, the compiler
and the processor. A library is named after its content, is checked against that name before it is loaded,
and appears by an atomic rename. So processes need no lock, and a damaged file is built again.
"""

import ctypes
import hashlib
import importlib.util
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from tron_nlp.sweep.library import AnyLibrary, Library

# No fused multiply-add: the kernels then round as CasADi does, and break ties the same way.
FLAGS = ("-shared", "-fPIC", "-pthread", "-w", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math")
_QUICKER = ("-pipe", "-fno-asynchronous-unwind-tables")
_MOST_OPTIMISED_TURNS = 36
_TUNINGS = (("-march=native",), ("-mcpu=native",), ())

_loaded: dict[tuple[str, AnyLibrary], ctypes.CDLL] = {}
_failed: dict[tuple[str, tuple[AnyLibrary, ...]], str] = {}  # a solve makes many engines, and need not fail for each
_lock = threading.Lock()  # CasADi must not build expressions in two threads at once


class CompileError(RuntimeError):
    """The kernels cannot be built or loaded here."""


def find_compiler() -> tuple[str, ...] | None:
    """The command in `CC`, else the first C compiler on the path."""
    for command in [os.environ["CC"]] if os.environ.get("CC", "").strip() else ["cc", "gcc", "clang"]:
        with suppress(ValueError):  # unbalanced quotes
            program, *arguments = [command] if shutil.which(command) else shlex.split(command)
            if found := shutil.which(program):
                return found, *arguments
    return None


def processor() -> dict[str, str]:
    """What Linux says of the first processor, or else what identifies this machine."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as file:
            lines = file.read(8192).split("\n\n")[0].splitlines()
    except OSError:
        return {"model name": platform.processor() or platform.machine(), "host": platform.node()}
    facts = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    return {key: facts[key] for key in ("model name", "flags", "Features", "CPU part", "cpu", "isa") if key in facts}


@cache
def _fingerprint(compiler: tuple[str, ...]) -> str:
    here = Path(__file__).parent
    sources = [*(here.parent / "model").rglob("*.py"), *(here.parent / "problem" / "fluxes").glob("*.py")]
    sources += (here / "c").iterdir()
    sources += [here / name for name in ("cache.py", "library.py", "source.py", "street/source.py", "widen.py")]
    if (casadi := importlib.util.find_spec("casadi")) and casadi.origin:
        # This header holds CasADi's version and commit; importing CasADi would cost more than a solve.
        header = Path(casadi.origin).parent / "include" / "casadi" / "config.h"
        sources.append(header if header.is_file() else Path(casadi.origin).with_name("casadi.py"))
    program = os.stat(compiler[0])
    facts = compiler, program.st_size, program.st_mtime_ns, platform.machine(), processor()
    return _digest(
        repr(facts).encode() + b"".join(path.read_bytes() for path in sorted(sources, key=lambda p: p.parts[-2:]))
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def cache_root() -> Path:
    if folder := os.environ.get("TRON_NLP_CACHE"):
        return Path(folder).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("tron-nlp")


def load_libraries(
    libraries: Sequence[AnyLibrary], threads: int, check: Callable[[list[ctypes.CDLL]], None] | None = None
) -> list[ctypes.CDLL]:
    """What the cache lacks is compiled. It is kept only if `check`, given all the libraries, raises no CompileError."""
    compiler = find_compiler()
    if compiler is None:
        raise CompileError("no C compiler was found")
    key = _fingerprint(compiler)
    with _lock:
        for library in libraries:
            if (key, library) not in _loaded and (found := _load_cached(cache_root() / key, library.name)):
                _loaded[key, library] = found
        if missing := [library for library in libraries if (key, library) not in _loaded]:
            if failure := _failed.get((key, tuple(missing))):
                raise CompileError(failure)
            logging.getLogger("tron_nlp.progress").info("Compiling %d kernels, once for this machine...", len(missing))

            def check_built(built: dict[AnyLibrary, ctypes.CDLL]) -> None:
                if check is not None:
                    check([built.get(library) or _loaded[key, library] for library in libraries])

            try:
                built = _build_all(compiler, cache_root() / key, missing, threads, check_built)
            except CompileError as error:
                _failed[key, tuple(missing)] = str(error)
                raise
            _loaded.update({(key, library): code for library, code in built.items()})
    return [_loaded[key, library] for library in libraries]


def _load_cached(folder: Path, name: str) -> ctypes.CDLL | None:
    with suppress(OSError):
        for path in folder.glob(f"{name}-*.so"):
            with suppress(OSError):
                if path.name == f"{name}-{_digest(path.read_bytes())}.so":
                    return ctypes.CDLL(str(path))
    return None


def _build_all(
    compiler: tuple[str, ...],
    folder: Path,
    libraries: list[AnyLibrary],
    threads: int,
    check: Callable[[dict[AnyLibrary, ctypes.CDLL]], None],
) -> dict[AnyLibrary, ctypes.CDLL]:
    from concurrent.futures import ThreadPoolExecutor

    from tron_nlp.sweep.source import library_source

    with ExitStack() as stack:
        try:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                private = stack.enter_context(tempfile.TemporaryDirectory(prefix="build-", dir=folder))
            except OSError:  # a cache that cannot be written costs time and nothing else
                private = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            jobs = {
                library: pool.submit(_build, compiler, Path(private, library.name), library, library_source(library))
                for library in sorted(libraries, key=lambda library: -library.turns)
            }
            codes = {library: ctypes.CDLL(str(job.result())) for library, job in jobs.items()}
            check(codes)
            for library, job in jobs.items():
                _publish(job.result(), folder, library.name)
            return codes
        except (OSError, NotImplementedError) as error:
            raise CompileError(f"the kernels could not be built ({error})") from error


def _options(library: AnyLibrary) -> tuple[str, ...]:
    """The priority rule is straight runs of arithmetic, in which a higher level takes long to find nothing."""
    if not isinstance(library, Library) or library.shape is None:
        return ("-O2",)
    level = "-O2" if library.shape.rule != "priority" else "-O1" if library.turns <= _MOST_OPTIMISED_TURNS else "-Og"
    return (level, "-nostdlib") if sys.platform == "linux" else (level,)  # linking is a third of a small kernel's time


def _build(compiler: tuple[str, ...], stem: Path, library: AnyLibrary, source: str) -> Path:
    stem.with_suffix(".c").write_text(source, encoding="utf-8")
    name = stem.name
    for tuning in _TUNINGS:
        command = [*compiler, *_options(library), *FLAGS, *_QUICKER, *tuning, f"{name}.c", "-o", f"{name}.so"]
        run = subprocess.run(command, cwd=stem.parent, capture_output=True, text=True, errors="replace")
        if run.returncode == 0:
            return stem.with_suffix(".so")
        if "native" not in run.stderr:  # any other failure would repeat
            break
    complaint = next((line for line in run.stderr.splitlines() if "error" in line), f"status {run.returncode}")
    raise CompileError(f"the C compiler failed ({complaint[:200]})")


def _publish(built: Path, folder: Path, name: str) -> None:
    with suppress(OSError):
        built.replace(folder / f"{name}-{_digest(built.read_bytes())}.so")
