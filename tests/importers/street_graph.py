"""A map as the importers read it, before any traffic is put on it; and small maps written in a line or two."""

from pathlib import Path

from tron_nlp.importers.formats.units import Units, to_unit
from tron_nlp.importers.graph.streets import Notes
from tron_nlp.importers.places.request import route_request
from tron_nlp.importers.reading.source import read_map

INPUTS = Path(__file__).parent / "inputs"
METRE = 1 / 111_195.08  # in degrees, at the equator


class Read:
    def __init__(self, source, start=None, end=None, via=None, route=None, street=None, radius=None, **units):
        notes, units = Notes(), Units(**{kind: to_unit(kind, text) for kind, text in units.items()})
        self.map = read_map(source, units, route_request(route, street, start, via, end, radius), notes)
        self.streets, self.turns, self.notes = self.map.streets, self.map.turns, "\n".join(notes.lines())
        self.links = {link.id: link for link in self.streets.links}
        self.route = self.map.route_links
        self.route_names = list(dict.fromkeys(link.name for link in self.route))

    def named(self, name):
        return [link for link in self.streets.links if link.name == name]

    def between(self, start, end):
        [link] = [link for link in self.streets.links if (link.start, link.end) == (str(start), str(end))]
        return link

    def headings(self, name):
        """Whether a street runs east, west or both."""
        lines = map(self.streets.line, self.named(name))
        return {"east" if line[-1][0] > line[0][0] else "west" for line in lines}

    def drives(self, *names):
        """Whether a car can take these streets in a row, with no U-turn."""
        reached = self.named(names[0])
        for name in names[1:]:
            waiting, reached = reached, []
            while waiting:
                link = waiting.pop()
                for other in map(self.links.get, self.turns[link.id]):
                    if other.name == name and other not in reached and not other.reverses(link):
                        reached.append(other)
                        waiting.append(other)
        return bool(reached)

    def crosses(self, name):
        """Whether a street of the maps in `inputs` leads from one of their two long roads to the other."""
        return self.drives("West Road", name, "East Road") or self.drives("East Road", name, "West Road")


def write_osm(path, nodes, ways, relations=()):
    """Nodes are `id: (east, north[, tags])` in metres; ways `id: (nodes, tags)`; tags are text such as `a=b,c=d`."""

    def tags(text=""):
        pairs = (pair.split("=") for pair in text.split(",") if pair)
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)

    lines = [
        f'<node id="{name}" version="1" lon="{10 + x * METRE:.7f}" lat="{y * METRE:.7f}">{tags(*more)}</node>'
        for name, (x, y, *more) in nodes.items()
    ]
    for name, (refs, text) in ways.items():
        text = text if "highway" in text or "building" in text or not text else f"highway=residential,{text}"
        lines.append(
            f'<way id="{name}" version="1">' + "".join(f'<nd ref="{r}"/>' for r in refs) + f"{tags(text)}</way>"
        )
    for name, (members, text) in enumerate(relations, 1):
        listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for role, kind, ref in members)
        lines.append(f'<relation id="{name}" version="1">{listed}{tags(text)}</relation>')
    path.write_text('<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n", encoding="utf-8")
    return path


def at(east, north):
    return 10 + east * METRE, north * METRE
