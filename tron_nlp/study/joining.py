"""One study from several, on the cases that all their solvers have run."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from tron_nlp.files.errors import InputError, shown
from tron_nlp.files.schema import file_keys
from tron_nlp.files.storage import stored_path, write_folder
from tron_nlp.problem.problem import Problem
from tron_nlp.study.archive import ARCHIVE, packed
from tron_nlp.study.job import digest
from tron_nlp.study.profiles import SHORTEST_SECONDS
from tron_nlp.study.record import Record, Step, history_text, json_text
from tron_nlp.study.results_table import Run, results_text
from tron_nlp.study.stored import Index, Listed, StudyResult, case_file, run_file
from tron_nlp.study.study import Known, Reference

_EFFORT_STEP = 1.05  # a compact history keeps the best control so far each time that the effort has grown by this
_ONLY_FOR_PEOPLE = ("name", "description", "positions")
_MOST_NAMED = 5


class _Entry(NamedTuple):
    """A run under its label in the joined study, with the study that holds its files."""

    run: Run
    study: StudyResult


def join(studies: Sequence[StudyResult], out: Path, *, compact: bool) -> None:
    """Write the joined study, without a report."""
    if stored_path(out, "result.json").exists() or (out / "runs").exists():
        raise InputError(f"{out}: this folder holds a study's own runs or a plan; choose another")
    if any(out.resolve() == study.folder.resolve() for study in studies):
        raise InputError(f"{out}: this is one of the studies to join; choose another folder")
    homes = _homes_of_cases(studies)
    by_solver = _by_solver(studies)
    cases = [case for case in homes if all(case in runs for runs in by_solver.values())]
    if not cases:
        names = (f"{shown(study.name)} has {_some(study.cases)}" for study in studies)
        raise InputError(f"no case has been run by every solver: {'; '.join(names)}")
    entries = [entry for case in cases for runs in by_solver.values() for entry in runs[case].values()]
    case_texts = {case: homes[case]._files.read(homes[case]._case_files[case], str) for case in cases}
    texts, runs = {case_file(digest(text)): text for text in case_texts.values()}, []
    for run, study in entries:
        own = _run_texts(run, study, compact)
        runs.append(replace(run, key=digest(run.key + own["run.json"])))  # two machines give one key two runs
        texts |= {run_file(runs[-1].key, name): text for name, text in own.items()}
    inputs = {name: study._files.read(name, str) for study in studies for name in study._inputs}
    index = Index(
        name=" beside ".join(dict.fromkeys(study.name for study in studies)),
        description=_description(studies, [case for case in homes if case not in cases]),
        text="\n\n".join(f"# {study.name}\n" * (len(studies) > 1) + study.text for study in studies if study.text),
        tolerances=studies[0].tolerances,
        references=tuple(_references(studies, cases)),
        cases={case: digest(text) for case, text in case_texts.items()},
        runs=tuple(Listed(case=run.case, solver=run.solver, seed=run.seed, key=run.key) for run in runs),
        known={case: known for case in cases if (known := _best_known(studies, case))},
        inputs=tuple(inputs),
    )
    files: dict[str, str | bytes] = {"study.json": json_text(asdict(index)), "results.csv": results_text(runs)}
    write_folder(out, {**files, **inputs, ARCHIVE: packed(texts, tightly=compact)}, drop_others=True)


def _homes_of_cases(studies: Sequence[StudyResult]) -> dict[str, StudyResult]:
    """The first study that has each case. A label must mean one problem in all of them."""
    homes: dict[str, StudyResult] = {}
    for study in studies:
        for case in study.cases:
            home = homes.setdefault(case, study)
            first, second = home.problem(case), study.problem(case)
            for name in (field.name for field in fields(Problem) if field.name not in _ONLY_FOR_PEOPLE):
                if getattr(first, name) != getattr(second, name):
                    raise InputError(
                        f"case {shown(case)} differs in its {name} between {home.folder} and {study.folder}; "
                        "run both on the same case with the same settings"
                    )
    return homes


def _by_solver(studies: Sequence[StudyResult]) -> dict[str, dict[str, dict[int, _Entry]]]:
    """By solver, case and seed. A label that means another solver in a later study gains that study's name."""
    joined: dict[str, dict[str, dict[int, _Entry]]] = {}
    for study in studies:
        taken = set(study.solvers)
        for solver in study.solvers:
            runs, label = [run for run in study.runs if run.solver == solver], solver
            while label in joined and not _is_same_solver(runs, joined[label]):
                label = f"{label} ({study.name})"
                while label in taken:
                    label += "'"
            taken.add(label)
            for run in runs:
                seeds = joined.setdefault(label, {}).setdefault(run.case, {})
                if run.seed not in seeds or seeds[run.seed].run.unfinished:
                    seeds[run.seed] = _Entry(replace(run, solver=label), study)
    return joined


def _is_same_solver(runs: Sequence[Run], earlier: dict[str, dict[int, _Entry]]) -> bool:
    """Options may come from a case, so they are compared case by case."""
    others = [entry.run for seeds in earlier.values() for entry in seeds.values()]

    def code(run: Run) -> Any:
        settings = run.settings
        return settings.method, settings.source, settings.time_limit, settings.max_evaluations, settings.threads

    made = [run for run in (*runs, *others) if run.provenance]
    versions = {item for run in made for item in (*run.libraries.items(), ("", run.provenance.get("source")))}
    options = {run.case: (run.options, run.settings.smoothing) for run in others if run.provenance}
    return (
        set(map(code, runs)) == set(map(code, others))
        and len(versions) == len(dict(versions))
        and all(
            options[run.case] == (run.options, run.settings.smoothing)
            for run in runs
            if run.provenance and run.case in options
        )
    )


def _run_texts(run: Run, study: StudyResult, compact: bool) -> dict[str, str]:
    record = {name: value for name, value in asdict(run).items() if name in file_keys(Record)}
    texts = {"run.json": json_text(record), "log.txt": "" if compact and not run.failed else study.log(run)}
    if run.route_cost is not None:
        history = study.history(run)
        texts["history.csv"] = history_text(_thinned(history) if compact else history)
        texts["control.csv"] = study._files.read(run_file(run.key, "control.csv"), str)
    return {name: text for name, text in texts.items() if text}


def _thinned(history: Iterable[Step]) -> list[Step]:
    """The rows that a report draws, without those that another follows within a twentieth of the effort."""

    def stage(step: Step) -> tuple[int, ...]:
        efforts = 1 + step.simulations, 1 + step.gradients, max(step.seconds, SHORTEST_SECONDS)
        return tuple(math.floor(math.log(effort, _EFFORT_STEP)) for effort in efforts)

    def short(step: Step) -> Step:
        names = "objective", "lambda_norm", "seconds", "staffing", "variation"
        rounded: dict[str, Any] = {name: float(f"{getattr(step, name):.4g}") for name in names}
        return replace(step, **rounded)

    return list(map(short, {stage(step): step for step in history if step.is_best}.values()))


def _description(studies: Sequence[StudyResult], left_out: Sequence[str]) -> str:
    described = {study.name: study.description for study in studies if study.description}
    parts = [f"{name}: " * (len(studies) > 1) + text for name, text in described.items()]
    return " ".join([f"Left out, since not every solver has run them: {_some(left_out)}."] * bool(left_out) + parts)


def _some(cases: Sequence[str]) -> str:
    return ", ".join(cases[:_MOST_NAMED]) + f" and {len(cases) - _MOST_NAMED} more" * (len(cases) > _MOST_NAMED)


def _references(studies: Sequence[StudyResult], cases: Sequence[str]) -> Iterator[Reference]:
    for reference in {each.label: each for study in studies for each in study.references}.values():
        if reference.route_cost.keys() & cases:
            yield reference


def _best_known(studies: Sequence[StudyResult], case: str) -> Known | None:
    """Records only improve, so the best is the latest."""
    known = (study.known[case] for study in studies if case in study.known)
    return min(known, key=lambda each: (-each.version, each.value, each.record(binary=False)), default=None)
