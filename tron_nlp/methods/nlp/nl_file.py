"""The transcription as an AMPL .nl file, with the names of its variables and constraints beside it."""

import io
import logging
from pathlib import Path

from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder, write_file
from tron_nlp.files.text import PathLike
from tron_nlp.methods.nlp.program import Program
from tron_nlp.problem.ampl_solution import ampl_name

_progress = logging.getLogger("tron_nlp.progress")
_ANNOUNCED = 10_000  # variables: fewer take only a few seconds


def write_nl(nlp: Program, path: PathLike) -> None:
    path = Path(path)
    if path.suffix != ".nl":
        raise InputError(f"{path}: the name must end in .nl, which AMPL solvers look for")
    check_folder(path.parent, [])
    if len(nlp.x0) > _ANNOUNCED:
        _progress.info("Translating %s variables for Pyomo, which can take a minute or more", f"{len(nlp.x0):,}")
    from tron_nlp.methods.nlp.pyomo_model import pyomo_model

    model, text = pyomo_model(nlp), io.StringIO()
    from pyomo.repn.plugins.nl_writer import NLWriter

    # Pyomo's own labels would also put comments in the .nl file, which some readers refuse.
    written = NLWriter().write(
        model, text, linear_presolve=False, scale_model=False, export_nonlinear_variables=[model.control]
    )
    for suffix, parts in (".col", written.variables), (".row", written.constraints + written.objectives):
        names = (ampl_name(part.parent_component().local_name, part.index()) for part in parts)
        write_file(path.with_suffix(suffix), "".join(f"{name}\n" for name in names))
    write_file(path, text.getvalue())
