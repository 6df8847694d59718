import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tron_nlp as tron
from tron_nlp.methods.solve import evaluate
from tron_nlp.report import write_report
from tron_nlp.report.style import DENSITY

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--window-size=1200,900", "--force-device-scale-factor=1"),
    *("--virtual-time-budget=30000", "--enable-logging=stderr"),
]


def chromium(page, *flags):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on the PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program, *FLAGS, *flags, *as_root, f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    assert not re.findall(r"CONSOLE.*(?:Uncaught|Content Security Policy).*", done.stderr)
    return done.stdout


def seen_by(script, markup, folder):
    driver = Path(__file__).with_name(script).read_text(encoding="utf-8")
    (page := folder / "page.html").write_text(f"{markup}<script>{driver}</script>", encoding="utf-8")
    return json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', chromium(page, "--dump-dom"))[1]))


@pytest.fixture(scope="module")
def fullest_page(tmp_path_factory):
    """More closures than a sheet takes, with long names, and every line that its head can have."""
    grid = tron.street_grid(3, 3, control_interval=1).with_settings(horizon=40, cells=2)
    roads = [replace(road, name=f"Boulevard du Maréchal Wilhelm Number {k} " * 2) for k, road in enumerate(grid.roads)]
    crews = tron.Crews(count=3, speed=1e3, setup=0.5, start=[roads[0].start] * 3)
    problem = replace(grid, roads=roads, crews=crews, uncertainty=tron.Uncertainty(density=0.1), name="Wide Way " * 20)
    problem = replace(problem, map=tron.Map("si", traffic="fitted"))
    control = np.zeros(problem.control_shape)
    for turn, interval in enumerate(range(1, len(control), 2)):
        control[interval, (3 * turn + np.arange(3)) % len(roads)] = 0.9
    return write_report(evaluate(problem, control), tmp_path_factory.mktemp("fullest"))


@pytest.mark.slow
def test_the_sheet_comes_first_and_reads_on_a_phone(fullest_page, tmp_path):
    report = html.escape(fullest_page.read_text(encoding="utf-8"))
    frame = f'<meta charset="utf-8"><iframe width="390" height="844" srcdoc="{report}"></iframe>'
    seen = seen_by("measure_sheet.js", frame, tmp_path)
    assert (seen["first"], seen["width"]) == ("sheet", 390)
    assert max(seen["pageWidth"], seen["rightmost"]) <= 390
    assert seen["smallestText"] >= 13
    assert seen["mapWidth"] > 300


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["A4", "letter"])
def test_the_fullest_sheet_prints_on_one_page(fullest_page, tmp_path, paper):
    sheet = fullest_page.with_name("sheet.html").read_text(encoding="utf-8")
    assert "Crew 3" in sheet
    assert "later rows" in sheet
    (page := tmp_path / "page.html").write_text(sheet + f"<style>@page {{ size: {paper} }}</style>", encoding="utf-8")
    chromium(page, f"--print-to-pdf={tmp_path / 'sheet.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "sheet.pdf").read_bytes())) == 1


@pytest.mark.slow
def test_the_map_works_in_chromium(town_page, tmp_path):
    seen = seen_by("drive_map.js", town_page.read_text(encoding="utf-8"), tmp_path)
    assert (seen["start"]["clock"], seen["end"]["clock"]) == ("time 0 s", "time 300 s")
    assert seen["start"]["colour"] == pytest.approx([255 * part for part in DENSITY(0.8)], abs=6)
    assert seen["end"]["colour"] == [255, 255, 255, 255]
    assert (seen["start"]["inked"], seen["end"]["inked"]) == (False, True)  # the barrier
    assert seen["tip"].splitlines() == ["</script><b>Rue d'Été 東京", "road -12#0", "0% of jam density", "barrier up"]
    assert seen["metres"] == pytest.approx([400, 400], rel=0.02)
    assert seen["zoom"]["factor"] > 2
    assert seen["zoom"]["drift"] < 10
    assert seen["pan"] == pytest.approx([30, -20])
    assert seen["chosen"] == "time 120 s"
    assert (seen["playing"], seen["played"]) == ("Pause", ["time 300 s", "Play"])
    assert seen["brokenImages"] == 0
