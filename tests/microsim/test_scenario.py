import math

import pytest

from tron_nlp import InputError
from tron_nlp.microsim import Outcome, Recording, Trip, busiest_routes, read_scenario


def configuration(folder, options, encoding="utf-8"):
    (folder / "my net.xml").touch()
    text = f'<?xml version="1.0" encoding="UTF-8"?>\r\n<configuration>{options}</configuration>'
    (folder / "a.sumocfg").write_text(text, encoding)
    return folder / "a.sumocfg"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_configuration_loses_what_writes_or_listens(tmp_path, encoding):
    names = "tripinfo-output", "log", "error-log", "save-state.times", "remote-port", "netstate-dump", "step-length"
    options = '<n v="my%20net.xml"/><begin value="7:00:30"/>' + "".join(f'<{name} value="1"/>' for name in names)
    scenario = read_scenario(configuration(tmp_path, options, encoding))
    assert (scenario.network, scenario.begin, scenario.end) == (tmp_path / "my net.xml", 25230, math.inf)
    assert [name for name, _ in scenario.options] == ["net-file", "begin", "step-length"]
    with pytest.raises(InputError, match="no traffic at 900 s: its clock runs from 25230 s on"):
        scenario.check_time(900)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "names no net-file"),
        ("<input>", "not valid XML"),
        ('<net-file value="my net.xml"/><route-files value="x.xml"/>', "route-files: no such file: 'x.xml'"),
        ('<net-file value="my net.xml"/><end value="noon"/>', "end: 'noon' is not a time"),
    ],
)
def test_a_bad_configuration_is_named(tmp_path, options, words):
    with pytest.raises(InputError, match=rf"a\.sumocfg: .*{words}"):
        read_scenario(configuration(tmp_path, options))


def test_clear_time_with_and_without_a_hold():
    outcome = Outcome(1, tuple(range(10)), (2, 0, 1, 0, 0, 0, 1, 1, 0, 0))
    assert [outcome.clear_time(hold) for hold in (0, 2, 3, None)] == [1, 3, None, 8]
    assert Outcome(1, (0, 1), (0, 1)).clear_time() is None


def test_the_busiest_routes_are_driven_long_enough_and_apart():
    def trips(route, count, kind="passenger"):
        times = (5.0,) * len(route)
        return [Trip("", kind, 7, tuple(route), 0, 0, times, times, times, 5, None)] * count

    cars = trips("abcd", 9) + trips("de", 5) + trips("xbc", 4) + trips("pqr", 1) + trips("uvw", 50, "bus")
    recording = Recording(1, 0, 0, 10, tuple(cars), (), dict.fromkeys("abcdepqruvwx", 300.0))
    assert busiest_routes([recording]) == [tuple("abcd"), tuple("pqr")]
