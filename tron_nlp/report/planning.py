"""From a map to the sheet in one call: import, solve and report, with the second core at work throughout."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from tron_nlp.files.errors import InputError
from tron_nlp.files.storage import check_folder, write_folder
from tron_nlp.files.text import PathLike
from tron_nlp.methods.solve import solve
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import RESULT_FILES, Result
from tron_nlp.protocol.status import Status
from tron_nlp.report.result.file_names import IMPORT_NOTES, REPORT_FILES
from tron_nlp.report.result.page import load_painter, write_sheet
from tron_nlp.report.side_by_side import can_fork, on_demand, standing_by
from tron_nlp.sweep.engine import compile_streets_ahead

if TYPE_CHECKING:
    from tron_nlp.importers import Imported


def plan(
    source: PathLike | Any,
    *,
    out: PathLike | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    figures: bool = True,
    **options: Any,
) -> Result:
    """Plan an ambulance's way through a town, as `tron-nlp plan` does.

    Args:
        source: A map or a SUMO scenario, as for `import_network`.
        out: The folder for the result, its sheet and its report. Default: nothing is written.
        method: As for `solve`. Default "auto".
        time_limit: The seconds that the search may take. Default: the method's own stopping rule.
        figures: Whether the figures and `report.html` follow the sheet. Default True.
        **options: Those of `import_network`, which must give a route. Here `aim` is "arrival" by default.
    """

    def import_case(**options: Any) -> "Imported":
        from tron_nlp.importers import import_network

        return import_network(source, **options)

    solve_case = partial(solve, method=method, time_limit=time_limit)
    return run_plan(import_case, {"aim": "arrival"} | options, solve_case, out, figures, lambda _: None)


def run_plan(
    import_case: Callable[..., "Imported"],
    options: dict[str, Any],
    solve_case: Callable[[Problem], Result],
    out: PathLike | None,
    figures: bool,
    announce: Callable[[Result], None],
) -> Result:
    """`announce` is called as soon as the sheet is there."""
    if all(options.get(name) is None for name in ("route", "street", "start", "end")):
        raise InputError("a plan needs a route; give --from and --to, or --street, or --route")
    if out is not None:
        check_folder(out, [*RESULT_FILES, *REPORT_FILES, IMPORT_NOTES])
    with ExitStack() as stack:
        finish_compiling = _start_compiling(options, stack)
        paints = figures and out is not None
        paint = stack.enter_context(standing_by(load_painter)) if paints else on_demand(load_painter)
        try:
            imported = import_case(**options)
        except InputError:
            finish_compiling()  # a build that is cut off would leave its files in the cache
            raise
        finish_compiling()
        result = solve_case(imported.problem)
        try:
            if out is None:
                return result
            result.save(out)
            write_the_rest = write_sheet(result, out, paint)
            write_folder(out, {IMPORT_NOTES: "".join(f"{note}\n" for note in imported.notes)})
        finally:
            announce(result)
        if figures and result.status != Status.INTERRUPTED:
            write_the_rest()
    return result


def _start_compiling(options: dict[str, Any], stack: ExitStack) -> Callable[[], None]:
    if options.get("model", "street") != "street" or not can_fork():
        return lambda: None
    return stack.enter_context(standing_by(lambda: compile_streets_ahead))(options["aim"] == "arrival")
