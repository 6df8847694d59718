"""From a study file to its runs and their keys, without running any."""

import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.study.support import fork, study_file
from tron_nlp.files.errors import InputError
from tron_nlp.methods.descent import GDFP
from tron_nlp.methods.registry import METHODS
from tron_nlp.problem.grid import street_grid
from tron_nlp.study.schedule import schedule
from tron_nlp.study.study import Study, read_study

FULL = """
format = 1
seeds = [0, 1]
time_limit = 30
settings = { max_barriers = [1, "none"] }

[[solvers]]
method = "gd"
label = "Télémaque"
options = { step = [0.1, 1.0], decay = [0.5] }

[[solvers]]
method = "cordon"
seeds = 7
time_limit = 3

[[references]]
label = "printed"
credit = "A book"
route_cost = { "fork (max_barriers=1)" = 0.5 }
"""


def runs(study):
    return schedule(read_study(study))


def keys(study):
    return [run.job.key for run in runs(study)]


def test_lists_are_grids(tmp_path):
    scheduled = runs(study_file(tmp_path, FULL))
    assert [(run.solver, run.job.seed, run.job.time_limit, run.job.options) for run in scheduled[:5]] == [
        ("Télémaque (step=0.1)", 0, 30, {"step": 0.1, "decay": 0.5}),
        ("Télémaque (step=0.1)", 1, 30, {"step": 0.1, "decay": 0.5}),
        ("Télémaque (step=1.0)", 0, 30, {"step": 1.0, "decay": 0.5}),
        ("Télémaque (step=1.0)", 1, 30, {"step": 1.0, "decay": 0.5}),
        ("cordon", 7, 3, {}),
    ]
    limits = {run.case: run.job.problem().goal.max_barriers for run in scheduled}
    assert limits == {"fork (max_barriers=1)": 1, "fork (max_barriers=none)": None}
    assert len({run.job.key for run in scheduled}) == 10


def test_grids_come_from_the_public_generator():
    scheduled = runs(Study(cases=[{"grid": {"rows": 2, "columns": [2, 3], "seed": 5, "two_way": 0}}], solvers=["gd"]))
    assert [run.case for run in scheduled] == ["grid-2x2-5", "grid-2x3-5"]
    assert scheduled[1].job.problem() == street_grid(2, 3, seed=5, two_way=0)


def test_a_method_with_no_smoothing_runs_once_for_every_value():
    scheduled = runs(Study(cases=[fork()], solvers=["gd", "cordon"], settings={"smoothing": [0, 0.1]}))
    assert [run.job.smoothing for run in scheduled] == [0, None, 0.1, None]
    assert scheduled[1].job.key == scheduled[3].job.key


def test_a_control_file_travels_as_its_values(tmp_path):
    path = study_file(tmp_path, 'solvers = ["gd"]\nsettings = { initial_control = "start.csv" }')
    (tmp_path / "start.csv").write_text("time,left\n0,0.5\n")
    assert runs(path)[0].job.options["initial_control"][-1] == [0, 0.5, 0]


def test_a_solver_object_keeps_its_settings():
    (run,) = runs(Study(cases=["three-lanes"], solvers=[GDFP(period=3)]))
    assert (run.solver, run.job.method) == ("gdfp (period=3)", "gdfp")
    assert (run.job.options["adjoint"], run.job.options["initial_control"]) == ("exact", None)


@pytest.mark.parametrize(
    "change",
    [
        {"cases": [fork().with_settings(horizon=4)]},
        {"solvers": ["fp"]},
        {"solvers": [{"method": "gd", "options": {"step": 2}}]},
        {"seeds": [1]},
        {"time_limit": 5},
        {"memory_limit": 500},
        {"threads": 2},
        {"settings": {"initial_control": 1}},
    ],
)
def test_the_key_follows_the_content(change):
    study = {"cases": [fork()], "solvers": ["gd"]}
    assert keys(Study(**study)) != keys(Study(**study | change))


def test_the_key_follows_our_code(monkeypatch):
    before = keys(study := Study(cases=[fork()], solvers=["gd"]))
    monkeypatch.setattr("tron_nlp.study.environment.source_digest", lambda: "edited")
    assert keys(study) != before


def test_the_key_follows_a_solvers_imports_but_not_its_place(tmp_path):
    files = {
        "lab/__init__.py": "",
        "lab/solver.py": "from . import step",
        "lab/step.py": "import rates",
        "rates.py": "",
    }

    def key(folder, **changed):
        path = study_file(tmp_path / folder, 'solvers = ["lab.solver:Mine"]')
        (path.parent / "lab").mkdir()
        for name, text in (files | {f"{name}.py": text for name, text in changed.items()}).items():
            (path.parent / name).write_text(text)
        return keys(path)

    assert key("a") == key("b", unrelated="x = 1") != key("c", rates="x = 1")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: (
            text.replace("time_limit", "Time-Limit").replace('"gd"', '" GD "').replace("form", "Form").encode()
        ),
        lambda text: text.replace('"fork.toml"', "'.\\fork.toml '").encode(),
    ],
)
def test_a_study_as_people_save_it(tmp_path, save):
    path = study_file(tmp_path, FULL)
    clean = [(run.case, run.solver, run.job.key) for run in runs(path)]
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    assert [(run.case, run.solver, run.job.key) for run in runs(path)] == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "'solvers' is missing"),
        ("solvers = []", "empty"),
        ("format = 4\nnews = 1", "newer tron-nlp"),
        ('solvers = ["gd"]\ntime_limt = 3', "did you mean 'time_limit'"),
        ('solvers = ["gdpf"]', "solver 1: unknown method"),
        ('solvers = ["gd", "gd"]', "2 solvers are called 'gd'"),
        ('solvers = ["absent:Mine"]', "put absent.py beside"),
        ('solvers = ["../misfits:Level"]', "write module:Class"),
        ('solvers = [{ method = "gd", options = { stepp = 1 } }]', "did you mean 'step'"),
        ('solvers = [{ method = "gd", options = { step = [] } }]', "step: the list of values is empty"),
        ('solvers = [{ method = "gd", options = { step = [1, -1] } }]', "must be above 0"),
        ('solvers = [{ method = "misfits:Level", options = { level = 2024-01-01 } }]', "an option must be"),
        ('solvers = ["gd"]\nseeds = [1, 1]', "different values"),
        ('solvers = ["gd"]\nsettings = { cell = 3 }', "did you mean 'cells'"),
        ('solvers = ["gd"]\nsettings = { initial_control = 2 }', r"must lie in \[0, 1\]"),
        (f'solvers = ["gd"]\nseeds = {[*range(400)]}\nsettings.cells = {[*range(400)]}', "160,000 runs"),
        ('solvers = ["gd"]\nreferences = [{ label = "a", credit = "b", route_cost.frok = 1 }]', "did you mean 'fork'"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_study_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"study.toml: .*{cause}"):
        runs(study_file(tmp_path, text))


VALUES = [
    "-1",
    "0",
    "2",
    "1e400",
    "nan",
    "true",
    '""',
    '"gd"',
    '"a:b"',
    '"\\u0000"',
    "[]",
    "[[]]",
    "{}",
    "[{}]",
    "12:00:00",
]
VALUES += [
    '["fork.toml", 1]',
    "[{ grid = { rows = 1e9 } }]",
    "[{ grid = 1 }]",
    "{ smoothing = 'x' }",
    "{ route = [1] }",
]
VALUES += [f'["{"x" * 300}"]', '["\\u0000"]', "{ initial_control = {} }", "{ initial_control = '' }"]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from(VALUES)), min_size=1, max_size=2))
def test_a_mutated_study_gives_runs_or_an_input_error(tmp_path_factory, mutations):
    folder = tmp_path_factory.getbasetemp() / "mutated"
    lines = [line for line in f'cases = ["fork.toml"]{FULL}'.splitlines() if line]
    if not folder.exists():
        study_file(folder, "")
    for position, value in mutations:
        lines[position % len(lines)] = f"{lines[position % len(lines)].partition(' =')[0]} = {value}"
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    try:
        outcome = runs(folder / "study.toml")
    except InputError as error:
        outcome = "study.toml" in str(error)
    assert outcome


@pytest.mark.parametrize("name", ["paper", "quick", pytest.param("collection", marks=pytest.mark.slow)])
def test_the_shipped_studies_are_valid(name):
    assert runs(Path(__file__).parents[2] / "compare" / f"{name}.toml")


@pytest.mark.parametrize("name", ["my_solver.py", "my_study.toml"])
def test_the_manual_shows_the_shipped_example(name):
    docs = Path(__file__).parents[2] / "docs"
    shipped = (docs / "examples" / name).read_text("utf-8")
    assert f"# file: {name}\n{shipped}```" in (docs / "adding-a-solver.md").read_text("utf-8")


@pytest.mark.parametrize(("name", "unfit"), [("paper", {"exact", "preempt"}), ("collection", {"preempt"})])
def test_the_shipped_reports_leave_out_no_method_but_those_that_they_name(name, unfit):
    study = read_study(Path(__file__).parents[2] / "compare" / f"{name}.toml").study
    assert set(METHODS) - {entry.method for entry in study.solvers} == unfit
    assert all(method in study.description for method in unfit)
