"""Arguments in, text out, nothing else. `commands.py` lists the commands."""

import atexit
import gc
import sys


def main() -> None:
    """The program `tron-nlp`. All else is imported in here, where Ctrl-C gives one line and no traceback."""
    gc.set_threshold(50_000)  # a town is a million small objects, which the collector would visit again and again
    atexit.register(gc.freeze)  # and once more at the end
    try:
        from tron_nlp.cli.commands import run

        run()
    except BaseException as error:
        if not _comes_from_ctrl_c(error):
            raise
        from tron_nlp.cli.console import INTERRUPTED, complain

        complain("Interrupted.")
        sys.exit(INTERRUPTED)


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    """Typer turns Ctrl-C into an exit, and a library that is loading may turn it into an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def __getattr__(name: str) -> object:
    """`app` is the Typer application, for programs that embed the commands."""
    if name != "app":
        raise AttributeError(f"module 'tron_nlp.cli' has no attribute {name!r}")
    from tron_nlp.cli.commands import app

    return app
