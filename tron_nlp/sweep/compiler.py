"""Finding a C compiler, and running it on the source of a library."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from tron_nlp.sweep.library import AnyLibrary, Library, StreetLibrary

Compiler = tuple[str, ...]  # a program and its first arguments

# No fused multiply-add: the kernels then round as CasADi does, and break ties the same way.
_FLAGS = ("-shared", "-fPIC", "-w", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math")
_QUICKER = ("-pipe", "-fno-asynchronous-unwind-tables")
_PLAIN_ZIG = ("-s", "-fno-sanitize=undefined", "-fno-stack-protector")  # unasked, it adds symbols and guards
_ZIG_NAMES = {"zig", "ziglang", "python-zig"}
_PROGRAM_SUFFIX = ".exe" if os.name == "nt" else ""
_MOST_OPTIMISED_TURNS = 36
_TUNINGS = (("-march=native",), ("-mcpu=native",), ())
_TARGETING = ("-target", "--target", "-march", "-mcpu")


class CompileError(RuntimeError):
    """The kernels cannot be built or loaded here."""


def find_compiler() -> Compiler | None:
    """The command in `CC`, else the first C compiler on the path, else that of the extra `compiler`."""
    if command := os.environ.get("CC", "").strip():
        with suppress(ValueError):  # unbalanced quotes
            program, *arguments = [command] if shutil.which(command) else shlex.split(command)
            if found := shutil.which(program):
                return found, *arguments
        return None
    on_path = filter(None, map(shutil.which, ("cc", "gcc", "clang")))
    return next(((program,) for program in on_path if not _is_stand_in(program)), None) or packaged_compiler()


def require_compiler() -> Compiler:
    if compiler := find_compiler():
        return compiler
    if os.environ.get("CC", "").strip():
        raise CompileError(f"no C compiler was found (CC is {os.environ['CC']!r}, which is no program)")
    raise CompileError('no C compiler was found (in a clone, pip install ".[compiler]" brings one)')


def packaged_compiler() -> Compiler | None:
    """Zig's Clang, from the package ziglang."""
    package = importlib.util.find_spec("ziglang")
    program = package and package.origin and shutil.which(Path(package.origin).with_name("zig" + _PROGRAM_SUFFIX))
    return (str(program), "cc") if program else None


@cache
def _is_stand_in(program: str) -> bool:
    """Without the developer tools, the compilers of macOS only open a window that offers to install them."""
    if sys.platform != "darwin" or not program.startswith("/usr/bin/"):
        return False
    return subprocess.run(["/usr/bin/xcode-select", "--print-path"], capture_output=True).returncode != 0


def build(compiler: Compiler, stem: Path, library: AnyLibrary, source: str, system: str = sys.platform) -> Path:
    """The shared library, written beside `stem`. It is for this processor, unless the command names another."""
    stem.with_suffix(".c").write_text(source, encoding="utf-8")
    is_zig = any(Path(word).stem in _ZIG_NAMES for word in compiler)
    options = [_level(library), *_FLAGS, *_QUICKER, *_linking(library, system, is_zig), *_PLAIN_ZIG * is_zig]
    # Where Zig links nothing of its own, it has nothing worth keeping, and needs no home folder to keep it in.
    scratch = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), f"{stem}-zig")
    environment = os.environ | (scratch if "-nostdlib" in options else {})
    for tuning in [()] if any(word.startswith(_TARGETING) for word in compiler) else _TUNINGS:
        command = [*compiler, *options, *tuning, f"{stem.name}.c", "-o", f"{stem.name}.so"]
        run = subprocess.run(
            command, cwd=stem.parent, env=environment, capture_output=True, text=True, errors="replace"
        )
        if run.returncode == 0:
            return stem.with_suffix(".so")
        if "native" not in run.stderr:  # any other failure would repeat
            break
    complaint = next((line for line in run.stderr.splitlines() if "error" in line), f"status {run.returncode}")
    raise CompileError(f"the C compiler failed ({complaint[:200]})")


def _level(library: AnyLibrary) -> str:
    """The priority rule is straight runs of arithmetic, in which a higher level takes long to find nothing."""
    if isinstance(library, Library) and library.shape and library.shape.rule == "priority":
        return "-O1" if library.turns <= _MOST_OPTIMISED_TURNS else "-Og"
    # A plan waits for this one. At -O1 it is built in two thirds of the time, and only its gradient is slower, by 7%.
    return "-O1" if isinstance(library, StreetLibrary) and library.ambulance and not library.batch else "-O2"


def _linking(library: AnyLibrary, system: str, is_zig: bool) -> tuple[str, ...]:
    """On Linux, the few functions of the C library are found in Python's process, and need not be linked.

    Linking is a third of the time for a junction's kernels, and Zig would first build its own run time, for 7 s.
    """
    if system == "linux" and (is_zig or (isinstance(library, Library) and library.shape)):
        return ("-nostdlib",)
    return () if system == "win32" else ("-pthread",)
