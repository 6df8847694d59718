"""A small town, written out for SUMO. Every edge is 200 m long with one lane, and its id is its two nodes.

            N
          /   \\
    W - A - B - C - E          AB, BC and CE are the route; AN and NC go round it; BS leads nowhere else.
            |
            S
"""

from importlib.util import find_spec

import pytest

from tron_nlp.microsim.built.netconvert import netconvert

NODES = {"W": (0, 0), "A": (200, 0), "B": (400, 0), "C": (600, 0), "E": (800, 0), "N": (400, 200), "S": (400, -200)}
EDGES = ["WA", "AB", "BC", "CE", "AN", "NC", "BS"]


@pytest.fixture(autouse=True)
def _sumo():
    if not find_spec("libsumo"):
        pytest.skip("needs the extra `sumo`")


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A function from the text of a route file to a configuration, which also writes outputs if it is let."""
    if not find_spec("libsumo"):
        pytest.skip("needs the extra `sumo`")
    plain = tmp_path_factory.mktemp("plain")
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in NODES.items())
    speeds = {edge: 8 if "N" in edge else 10 for edge in EDGES}
    edges = "".join(f'<edge id="{e}" from="{e[0]}" to="{e[1]}" speed="{speeds[e]}" length="200"/>' for e in EDGES)
    (plain / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
    (plain / "e.xml").write_text(f"<edges>{edges}</edges>")
    netconvert(f"-n={plain / 'n.xml'}", f"-e={plain / 'e.xml'}", f"-o={plain / 'net.xml'}", "--tls.set=C")

    def scenario(vehicles):
        folder = tmp_path_factory.mktemp("a town")
        (folder / "town.net.xml").write_bytes((plain / "net.xml").read_bytes())
        (folder / "town.rou.xml").write_text(f"<routes>{vehicles}</routes>")
        (folder / "town.add.xml").write_text(
            '<additional><vType id="exact" sigma="0" speedDev="0"/><busStop id="stop" lane="BC_0" endPos="50"/>'
            '<inductionLoop id="loop" lane="AB_0" pos="5" period="10" file="loop.xml"/>'
            '<tlLogic id="C" programID="ours" type="static"><phase duration="50" state="GG"/>'
            '<phase duration="3" state="yy"/><phase duration="7" state="rr"/></tlLogic></additional>'
        )
        (folder / "town.sumocfg").write_text(
            '<configuration><net-file value="town.net.xml"/><route-files value="town.rou.xml"/>'
            '<additional-files value="town.add.xml"/><tripinfo-output value="trips.xml"/><log value="log.txt"/>'
            '<route-steps value="10"/></configuration>'
        )
        return folder / "town.sumocfg"

    return scenario
