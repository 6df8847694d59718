"""The package works where it is installed, away from this checkout."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tron_nlp.sweep.compiler import find_compiler

ROOT = Path(__file__).parent.parent

pytestmark = pytest.mark.slow


def assert_solves_once_installed(source, folder):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "site", source]
    subprocess.run(pip, check=True)
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}

    def output(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=environment, text=True)

    assert output("-c", "import tron_nlp; print(tron_nlp.__file__)").startswith(str(folder))
    command = folder / "site" / "bin" / "tron-nlp"

    # The README's three paths, at the top of what is no clone.
    paths = (ROOT / "README.md").read_text("utf-8").partition("## Three ways in")[2].partition("\n## ")[0]
    shutil.copytree(ROOT / "docs" / "examples", folder / "docs" / "examples")
    for code, name in re.findall(r"^(# file: (\S+).*?)^```", paths, re.MULTILINE | re.DOTALL):
        (folder / name).write_text(code, "utf-8")
    for line in re.findall(r"^tron-nlp (.*)", paths, re.MULTILINE):
        output(command, *shlex.split(line, comments=True))
    reports = re.findall(r"`(\S+\.html)`", paths)
    assert len(reports) >= 3
    assert [name for name in reports if not (folder / name).exists()] == []
    paper, town = (json.loads((folder / name / "result.json").read_bytes()) for name in ("paper", "town"))
    assert paper["route_cost"] == pytest.approx(0.2347, abs=5e-5)
    assert paper["versions"]["backend"] == ("compiled" if find_compiler() else "interpreted")
    assert town["route_cost"] < town["uncontrolled_cost"]


def test_the_wheel_is_whole(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    sources = {path.relative_to(ROOT).as_posix() for path in (ROOT / "tron_nlp").rglob("*.*") if path.suffix != ".pyc"}
    assert sources | {"tron_nlp/py.typed", "tron_nlp/cases/three-lanes.toml"} <= set(zipfile.ZipFile(wheel).namelist())
    assert "tron_nlp/published/runs.tar.xz" in zipfile.ZipFile(wheel).namelist()
    assert_solves_once_installed(wheel, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="this is no git checkout")
def test_it_installs_from_a_git_url(tmp_path):
    assert_solves_once_installed(f"git+{ROOT.as_uri()}", tmp_path)
