"""Compiled kernels, built on first use and kept per user.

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
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

from tron_nlp.sweep.compiler import CompileError, Compiler, build, require_compiler
from tron_nlp.sweep.library import AnyLibrary

Trial = Callable[[list[ctypes.CDLL]], None]  # raises CompileError if the libraries give wrong numbers

_loaded: dict[tuple[str, AnyLibrary], ctypes.CDLL] = {}
_failed: dict[tuple[str, tuple[AnyLibrary, ...]], str] = {}  # a solve makes many engines, and need not fail for each
_lock = threading.Lock()  # CasADi must not build expressions in two threads at once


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
def _fingerprint(compiler: Compiler) -> str:
    here = Path(__file__).parent
    sources = [*(here.parent / "model").rglob("*.py"), *(here.parent / "problem" / "fluxes").glob("*.py")]
    sources += (here / "c").iterdir()
    sources += [here / name for name in ("compiler.py", "library.py", "source.py", "street/source.py", "widen.py")]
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


def load_libraries(libraries: Sequence[AnyLibrary], threads: int, prepare: Callable[[], Trial]) -> list[ctypes.CDLL]:
    """What the cache lacks is compiled, while `prepare` sets a trial. Nothing is loaded or kept unless it passes."""
    compiler = require_compiler()
    key = _fingerprint(compiler)
    with _lock:
        for library in libraries:
            if (key, library) not in _loaded and (found := _load_cached(cache_root() / key, library.name)):
                _loaded[key, library] = found
        if missing := [library for library in libraries if (key, library) not in _loaded]:
            if failure := _failed.get((key, tuple(missing))):
                raise CompileError(failure)
            logging.getLogger("tron_nlp.progress").info("Compiling %d kernels, once for this machine...", len(missing))
            ready = [_loaded.get((key, library)) or library for library in libraries]
            try:
                built = _build_all(compiler, cache_root() / key, ready, threads, prepare)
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
    compiler: Compiler,
    folder: Path,
    libraries: list[AnyLibrary | ctypes.CDLL],
    threads: int,
    prepare: Callable[[], Trial],
) -> dict[AnyLibrary, ctypes.CDLL]:
    """Those of the libraries that are not yet loaded."""
    from concurrent.futures import ThreadPoolExecutor

    from tron_nlp.sweep.apart import run_apart
    from tron_nlp.sweep.source import library_source

    missing = [library for library in libraries if not isinstance(library, ctypes.CDLL)]
    with ExitStack() as stack:
        try:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                scratch = tempfile.TemporaryDirectory(prefix="build-", dir=folder, ignore_cleanup_errors=True)
            except OSError:  # a cache that cannot be written costs time and nothing else
                scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            private, pool = stack.enter_context(scratch), ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            jobs = {
                library: pool.submit(build, compiler, Path(private, library.name), library, library_source(library))
                for library in sorted(missing, key=lambda library: -library.turns)
            }
            trial = prepare()
            paths = {library: job.result() for library, job in jobs.items()}
            pool.shutdown()

            def loaded(library: AnyLibrary | ctypes.CDLL) -> ctypes.CDLL:
                return library if isinstance(library, ctypes.CDLL) else ctypes.CDLL(str(paths[library]))

            run_apart(lambda: trial(list(map(loaded, libraries))))
            return {library: ctypes.CDLL(_published(path, folder, library.name)) for library, path in paths.items()}
        except (OSError, NotImplementedError) as error:
            raise CompileError(f"the kernels could not be built ({error})") from error


def _published(built: Path, folder: Path, name: str) -> str:
    """Where the library now is."""
    with suppress(OSError):
        return str(built.replace(folder / f"{name}-{_digest(built.read_bytes())}.so"))
    return str(built)
