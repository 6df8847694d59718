"""Arguments that several commands share."""

from collections import Counter, defaultdict
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

from tron_nlp.cli.console import complain
from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.text import parse_toml
from tron_nlp.methods.registry import METHODS, case_options
from tron_nlp.problem.case_file import load_case
from tron_nlp.problem.problem import SETTINGS, Problem

Case = Annotated[str, typer.Argument(metavar="CASE", help="A bundled case's name, or a case file.", show_default=False)]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save everything in this folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Figures = Annotated[bool, typer.Option("--figures/--no-figures", help="Add figures and report.html to --out.")]
Method = Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(METHODS)}, or module:Class.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop a solve after this long.")]
MaxBarriers = Annotated[int | None, typer.Option(metavar="N", help="The most barriers up at once.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A method's option, or a case setting: horizon, aim, crews.speed, ..."
    ),
]

_SECTIONS = ("goal.", "penalties.", "numerics.", "defaults.")
_OPTIONAL_SECTIONS = ("crews.", "uncertainty.")


def load_with_settings(case: str, settings: list[str] | None) -> tuple[Problem, dict[str, Any]]:
    """The case with the `--set` values that are its own, and the others, which are the method's."""
    problem = load_case(case)
    case_options(problem)  # a misspelt option is an error whichever method runs
    _mention_a_broken_route(problem)
    own: dict[str, Any] = {}
    options: dict[str, Any] = {}
    inside: dict[str, dict[str, Any]] = defaultdict(dict)
    for setting in settings or []:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set {shown(setting)}: expected KEY=VALUE")
        plain_key = key.lower().replace("-", "_")
        if plain_key.startswith(_OPTIONAL_SECTIONS):
            section, inner = plain_key.split(".", 1)
            inside[section][inner] = _value(text)
        elif plain_key in SETTINGS or plain_key.startswith(_SECTIONS):
            own[plain_key.split(".", 1)[-1]] = _value(text)
        elif plain_key in ("problem", "method", "seed", "time_limit", "callback"):
            raise InputError(f"--set {key}: this is not a method's option; see --help for the command's own flags")
        elif "." in key:
            table, inner = key.split(".", 1)
            if not isinstance(options.setdefault(table, {}), dict):
                raise InputError(f"--set {key}: {table} is already set to a single value")
            options[table][inner] = _value(text)
        else:
            options[key] = _value(text)
    problem = problem.with_settings(**own)
    for section, values in inside.items():
        before = getattr(problem, section)
        problem = problem.with_settings(**{section: (asdict(before) if before else {}) | values})
    return problem, options


def _mention_a_broken_route(problem: Problem) -> None:
    """A route may be any set of roads, but a gap in it is more often a misspelt node."""
    route = [problem.roads[index] for index in problem.route]
    meeting = Counter(node for road in route for node in {road.start, road.end})
    for before, road in pairwise(route):
        if meeting[before.end] == meeting[road.start] == 1:
            complain(
                f"note: the route has a gap: road {shown(before.id)} ends at {shown(before.end)}, "
                f"and road {shown(road.id)} starts at {shown(road.start)}"
            )
            return


def _value(text: str) -> Any:
    """A TOML value; `none` unsets, and anything else is text."""
    if text.lower() == "none":
        return None
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        return text
