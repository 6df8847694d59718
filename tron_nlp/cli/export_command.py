"""The command `export`."""

from pathlib import Path
from typing import Annotated

import typer

from tron_nlp.cli.console import say
from tron_nlp.cli.options import Case, Settings, load_with_settings
from tron_nlp.methods.solve import require_route
from tron_nlp.problem.control_file import load_control


def export_command(
    case: Case,
    out: Annotated[Path, typer.Option(metavar="FILE.nl", help="Write this file, and a .col and a .row beside it.")],
    smoothing: Annotated[float, typer.Option(metavar="ETA", help="The width over which kinks are rounded.")] = 1e-2,
    max_barriers: Annotated[int | None, typer.Option(metavar="N", help="The most barriers up at once.")] = None,
    barrier_limit: Annotated[str, typer.Option(metavar="KIND", help="auto, penalty or constraint.")] = "auto",
    control: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The control to start from; without it, no barriers.")
    ] = None,
    free_states: Annotated[
        bool, typer.Option("--free-states", help="Leave the densities unbounded, as ipopt-full does.")
    ] = False,
    binary: Annotated[bool, typer.Option("--binary", help="Make every control 0 or 1, for a MINLP solver.")] = False,
    settings: Settings = None,
) -> None:
    """Write the NLP as an .nl file, for any AMPL solver."""
    from tron_nlp.methods.nlp.transcription import transcribe

    problem, others = load_with_settings(case, settings)
    problem = problem.with_settings(**others | ({} if max_barriers is None else {"max_barriers": max_barriers}))
    require_route(problem)
    nlp = transcribe(
        problem,
        smoothing,
        barrier_limit=barrier_limit,  # type: ignore[arg-type]  # checked there
        initial_control=None if control is None else load_control(problem, control),
        free_states=free_states,
        binary=binary,
    )
    nlp.export(out)
    whole = f", {sum(nlp.discrete):,} of them 0 or 1," * binary
    say(f"Saved {out}, with {len(nlp.x0):,} variables{whole} and {len(nlp.lbg):,} constraints.")
    if binary and not problem.aim.ranks_by_cost:
        say(f"Its objective is the route cost, and not the {problem.aim.value_name} by which plans are ranked.")
    if binary and problem.crews:
        say("It keeps the barrier limit, but does not say whether the crews can drive a plan.")
    solution = out.with_suffix(".sol")
    say(f"To score a solver's answer, give `simulate` the same case and settings, and --control {solution}")
