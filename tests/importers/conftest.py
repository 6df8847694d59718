import shutil
from pathlib import Path

import pytest

from tron_nlp.importers import import_network


@pytest.fixture
def samples(tmp_path):
    """A copy of the small networks, in a folder whose name has a space."""
    return shutil.copytree(Path(__file__).parent / "data", tmp_path / "my maps")


@pytest.fixture
def town(samples):
    return samples / "millbrook.osm"


@pytest.fixture
def edit():
    def replace(path, old, new):
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    return replace


class Looked:
    """An import, with its roads and turns by id."""

    def __init__(self, source, **options):
        imported = import_network(source, **options)
        self.problem, self.notes = imported.problem, "\n".join(imported.notes)
        self.roads = {road.id: road for road in self.problem.roads}
        self.turns = {road: row for junction in self.problem.junctions for road, row in junction.turning.items()}
        topology = self.problem.topology
        self.entries, self.exits = (
            {self.problem.roads[i].id for i in end} for end in (topology.entries, topology.exits)
        )

    def capacity(self, road):
        """Vehicles an hour."""
        return 3600 * self.roads[road].max_speed * self.roads[road].max_density / 4

    def fraction(self, road):
        return self.roads[road].initial_density / self.roads[road].max_density


@pytest.fixture(scope="session")
def look():
    return Looked
