"""What a user says about the traffic and the mesh of an import."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from tron_nlp.files.errors import InputError
from tron_nlp.files.schema import Checked, Fraction, within
from tron_nlp.files.text import PathLike
from tron_nlp.importers.graph.streets import Link
from tron_nlp.problem.network import Model
from tron_nlp.problem.sections import TrafficSource

File = Annotated[PathLike | None, lambda path: path]  # its reader checks it
Seed = Annotated[int, within(0, 2**30, whole=True)]  # SUMO's seeds are 32-bit, and an import takes a few in a row


@dataclass(frozen=True)
class Options(Checked):
    """The arguments of `import_network` of these names."""

    model: Model
    horizon: float
    at: Annotated[float | str | None, lambda time: time]  # the scenario checks it
    seed: Seed
    load: Fraction | None
    counts: File
    density: Fraction | None = field(metadata={"key": "density (a fraction of the jam density)"})
    densities: File
    cell_length: Annotated[float, within(1, 1e8)] | None
    count_time: str | None = None
    rush_hour: bool = False  # what the aim needs

    def traffic_source(self, links: Sequence[Link]) -> TrafficSource:
        """Of a bare map. A load or a density overrules the flows that its links state."""
        stated = [link.flow is not None and self.load is None and self.density is None for link in links]
        if self.counts is None and all(stated):
            return "flows"
        return "fitted" if any(stated) or self.counts is not None or self.densities is not None else "made-up"

    def check_fit(self, is_scenario: bool) -> None:
        """Refuse an option that would have no effect."""
        given = [f"--{name}" for name in ("load", "counts", "density", "densities") if getattr(self, name) is not None]
        if self.model == "paper":
            if is_scenario:
                raise InputError("a scenario's traffic needs the street model; for --model paper, import its .net.xml")
            if self.load is not None or self.counts is not None:
                raise InputError(
                    f"{given[0]} needs the street model; with --model paper, give --density or --densities"
                )
        if is_scenario and given:
            raise InputError(f"{given[0]} is for a bare map; a scenario brings its own traffic")
        if not is_scenario and self.at is not None:
            raise InputError("--at is a time in a SUMO scenario (.sumocfg), and this is a bare map")
        if self.count_time is not None and self.counts is None:
            raise InputError("--count-time chooses among the counts; give their table with --counts")
        if len(levels := [name for name in given if name != "--densities"]) > 1:
            raise InputError(f"{levels[0]} and {levels[1]} both say how much traffic there is; give one of them")
