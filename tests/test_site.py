"""The manual builds as a site, and a broken link stops it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tron_nlp as tron

ROOT = Path(__file__).parent.parent

pytestmark = pytest.mark.slow
pytest.importorskip("mkdocs")


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_the_search_finds_every_page_and_every_public_name(tmp_path):
    process = build(ROOT, tmp_path)
    assert process.returncode == 0, process.stderr
    places = {entry["location"] for entry in json.loads((tmp_path / "search/search_index.json").read_bytes())["docs"]}
    assert {f"docs/{page.stem}.html" for page in ROOT.glob("docs/*.md")} <= places
    for module in tron, tron.report:
        assert {f"reference.html#{module.__name__}.{name}" for name in module.__all__ if name[0] != "_"} <= places


def test_a_link_to_no_file_or_to_no_heading_fails_the_build(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "docs" / "site", clone / "docs" / "site", ignore=shutil.ignore_patterns("reference.md"))
    (clone / "tron_nlp").mkdir()
    (clone / "mkdocs.yml").write_text((ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[0], "utf-8")
    (clone / "docs" / "page.md").write_text("# Page\n\n## Here\n")
    for link, is_whole in ("docs/page.md#here", True), ("docs/page.md#gone", False), ("compare/gone.py", False):
        (clone / "README.md").write_text(f"# Start\n\n[A link]({link})\n")
        process = build(clone, tmp_path / "site")
        assert (process.returncode == 0) == is_whole, process.stderr
        assert is_whole or link in process.stderr
