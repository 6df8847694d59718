"""Counts as towns publish them. In each table, 600 vehicles an hour drive east on 102#0, and 480 west.

The layouts are those of Britain's Department for Transport, New York City, Toronto, and Synchro's turning counts.
"""

import re
from contextlib import suppress
from random import Random

import pytest

from tests.importers.street_graph import INPUTS, Read
from tron_nlp.files.errors import InputError
from tron_nlp.importers.counts.reading import read_counts
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.street_model.graph import Graph

MAP = INPUTS / "counts-by-place/map.osm"
BOTH = {"102#0": 600, "-102#0": 480}
STRETCH, POINT = "Main Street,Birch Lane,Cedar Lane", "45.00002,-29.99428"
TURNS = {"102#0 107#1": 40, "102#0 103#0": 500, "102#0 -107#0": 60}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    town, path = Read(MAP).map, tmp_path_factory.mktemp("counts") / "counts.csv"
    graph = Graph(town.streets, town.turns)

    def hourly(text, time=None):
        path.write_text(text.replace(" // ", "\n"), encoding="utf-8")
        counts = read_counts(path, time, graph, town.road_of, notes := Notes())
        hourly.notes = "\n".join(notes.lines())
        return {" ".join(graph.links[n].id for n in links): round(3600 * rate) for links, rate in counts.items()}

    return hourly


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("counts-by-place/by-point.csv", "line 2: 600 an hour on road '102#0' ('Main Street', heading east)"),
        ("counts-by-place/by-street.csv", "line 3: 480 an hour on road '-102#0' ('Main Street', heading west)"),
        ("counts-quarter-hour/counts.csv", "periods of 15 min. Took their rate from 08:00 to 08:15."),
    ],
)
def test_the_traffic_has_the_counts(look, table, note):
    town = look((INPUTS / table).with_name("map.osm"), counts=INPUTS / table)
    assert {road: 3600 * town.roads[road].flow for road in BOTH} == pytest.approx(BOTH, rel=0.01)
    assert note in town.notes


LAYOUTS = [
    "count_point_id,direction_of_travel,year,count_date,hour,road_name,latitude,longitude,pedal_cycles,"
    f"cars_and_taxis,all_motor_vehicles // 7,E,2024,2024-03-05 00:00:00,8,A12,{POINT},9,1,600 // "
    f"7,W,2024,2024-03-05 00:00:00,8,A12,{POINT},9,1,480 // 7,W,2024,2024-03-05 00:00:00,9,A12,{POINT},9,1,900",
    "Yr,M,D,HH,MM,Vol,WktGeom,street,fromSt,toSt,Direction // "
    + " // ".join(
        f"2024,3,{day},8,{minute},{count + day - 6},POINT (997407 208620),MAIN ST,CEDAR LN,BIRCH LN,{way}"
        for day in (5, 7)
        for minute in (0, 15)
        for way, count in (("EB", 150), ("WB", 120))
    ),
    "ID,Roadway Name,From,To,Direction,Date,7:00-8:00AM,11:00-12:00PM,12:00-1:00PM // "
    f"1,{STRETCH},EB,01/02/2024,100,600,90 // 2,{STRETCH},WB,01/02/2024,100,480,90",
    "Spring survey // Street,Main Street //  // road;from;to;count // 102#0;8.00;8.05;50 // -102#0;8.00;8.10;80",
    "road,start,end,count // 102#0,5 Mar 2024 11:45 PM,6 Mar 2024 12:00 AM,150 // "
    "-102#0,2024-03-05T23:30:00+01:00,2024-03-06T00:00:00+01:00,240",
    "road,time,count // 102#0,08:00 – 08:14,150 // -102#0,08:00 – 08:29,240",
    "road;minutes;count // 102#0;120;1.200 // -102#0;10;80",
    "road,count // ,vph // 102#0,600 // -102#0,480",
    "road,minutes,count // 102#0,20,200 // -102#0,90,720",
    "road,count // ,veh/15 min // 102#0,150 // -102#0,120",
    "location,interval,eastbound,westbound // Main Street between Birch Lane and Cedar Lane,30 min,300,240",
    "location,direction,vph // Main St east of Birch Ln,Eastbound,600 // Main St W/O Cedar Ln,W/B,480",
    "road,lane,class,hourly volume // 102#0,1,car,300 // 102#0,2,car,250 // 102#0,1,bus,50 // "
    "102#0,1,bicycle,70 // -102#0,1,car,480",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts_and_periods(read, text):
    assert read(text) == BOTH


TURNING = [
    'DATE,TIME,INTID,EBL,EBT,EBR,EBU // 10/11/2025,="0800",4,10,125,15,* // 10/11/2025,="0815",4,10,125,15,0',
    "location,lng,lat,time_start,time_end,eb_cars_l,eb_cars_t,eb_bus_t,eb_cars_r,ex_peds // "
    "MAIN ST AT CEDAR LN (PX 1),-29.99237,45.00003,2024-03-05 08:00:00-05:00,"
    "2024-03-05 08:15:00-05:00,10,120,5,15,9",
    "intersection,approach,turn,vehicles per hour // Main Street & Cedar Lane,West,Left,40 // "
    "Main Street & Cedar Lane,EB,Thru,500 // Cedar Lane / Main Street,west,right turn,60",
    "from,to,vehicles_per_hour // 102#0,107#1,40 // 102#0,103#0,500 // 102#0,-107#0,60",
]


@pytest.mark.parametrize("text", TURNING)
def test_turning_counts(read, text):
    assert read(text) == TURNS


def test_turning_counts_become_the_turning_shares(look, tmp_path):
    (tmp_path / "turns.csv").write_text("intersection,minutes,EBL,EBT,EBR\nMain Street & Cedar Lane,60,40,500,60")
    shares = look(MAP, counts=tmp_path / "turns.csv").turns["102#0"]
    assert shares == pytest.approx({"107#1": 40 / 600, "103#0": 500 / 600, "-107#0": 60 / 600}, abs=0.002)


def test_the_busiest_hour_or_the_one_asked_for(read):
    text = "road,time,count // " + " // ".join(
        f"102#0,{7 + n // 2}:{n % 2 * 30:02},{c}" for n, c in enumerate([9, 200, 300, 100])
    )
    assert read(text) == {"102#0": 500}
    assert "from 07:30 to 08:30, their busiest hour" in read.notes
    assert (read(text, "8:00"), read(text, "8:15-8:45")) == ({"102#0": 400}, {"102#0": 400})
    with pytest.raises(InputError, match="no count from 17:00 to 18:00; its rows run from 07:00 to 09:00"):
        read(text, "5 pm")


def test_what_is_assumed_or_left_out_is_said(read):
    assert read(f"lat,lon,AADT // {POINT},24000 // 46,-30,100") == {"102#0": 500, "-102#0": 500}
    for words in "half of its count for both", "over 24 hours were spread evenly", "line 3: -30,46 lies off the map":
        assert words in read.notes
    assert read("road,count // 102#0,600") == {"102#0": 600}
    assert "Warning: the column 'count' names no period" in read.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"street,from,to,direction,count // {STRETCH},EB,150", "nothing says for what period 'count'"),
        ("road,time,count // 102#0,08:00,150", "nothing says for what period"),
        ("road,time,count // 102#0,08:00,150 // 102#0,17:00,150", "nothing says for what period"),
        ("road,date,count // 102#0,2024-03-05,150", "nothing says for what period"),
        ("road,begin,end,count // 102#0,0,900,150", "the column 'begin' was not understood"),
        ("road,start,end,count // 102#0,01/02/24 8:00,02/02/24 8:00,150", "write its dates as 2024-03-05"),
        (f"street,from,to,direction,vph // {STRETCH},NB,600", "none of its counts is on this map; line 2"),
        (f"street,from,to,direction,vph // {STRETCH},inbound,600", "expected a direction"),
        ("road,vehicles_per_hour // ,veh/day // 102#0,150", "the unit under the header"),
        ("town,people // a,1", "no header row with a place and a count"),
    ],
)
def test_nothing_is_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("tries", [150, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_damaged_table_gives_counts_or_a_clear_error(read, tries):
    random, read_well = Random(tries), 0
    scraps = [
        "",
        ",",
        " // ",
        "0",
        "-1",
        "1e99",
        "25:61",
        "0:00",
        "24:00",
        "N",
        "U",
        "POINT (",
        "9" * 30,
        "²",
        "to",
        "/0min",
    ]
    for _ in range(tries):
        parts = re.split(r"(\W)", random.choice(LAYOUTS + TURNING))
        for _ in range(random.randint(1, 3)):
            parts[random.randrange(len(parts))] = random.choice(random.choice([scraps, parts]))
        with suppress(InputError):
            assert all(count >= 0 for count in read("".join(parts)).values())
            read_well += 1
    assert 0.1 < read_well / tries < 0.9
