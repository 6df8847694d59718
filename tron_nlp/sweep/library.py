"""What one compiled library holds."""

from pathlib import Path
from typing import NamedTuple

from tron_nlp.model.parameters import Shape
from tron_nlp.problem.fluxes.greenshields import PAPER_LAW
from tron_nlp.problem.fluxes.law import FluxLaw

WIDEST = 8  # lanes: the doubles in the widest vector of any processor


class Library(NamedTuple):
    """The loops over the junctions of a shape or, for None, those over cells and time; for one plan or a batch."""

    shape: Shape | None
    smoothed: bool
    batch: bool = False
    most_lanes: int = WIDEST
    single: bool = False  # in single precision, which only a batch has
    law: FluxLaw = PAPER_LAW

    @property
    def name(self) -> str:
        kind = "batch" + "_single" * self.single if self.batch else f"lanes{self.most_lanes}"
        if self.law != PAPER_LAW:  # the cache's key does not cover a user's source
            from tron_nlp.model.kernels import law_digest

            kind += f"_{law_digest(self.law)}"
        return f"{self.shape.name if self.shape else 'loops'}_{'smooth' if self.smoothed else 'exact'}_{kind}"

    @property
    def turns(self) -> int:
        """A measure of how long it takes to compile. The loops take as long as a 4×4 junction."""
        return self.shape.incoming * self.shape.outgoing if self.shape else 16


class StreetLibrary(NamedTuple):
    """The whole street model, for one plan or a batch."""

    smoothed: bool
    batch: bool = False
    most_lanes: int = WIDEST
    single: bool = False
    ambulance: bool = False
    turns: int = 0

    @property
    def name(self) -> str:
        kind = "batch" + "_single" * self.single if self.batch else "alone"
        return f"street_{'smooth' if self.smoothed else 'exact'}_{kind}" + "_ambulance" * self.ambulance


class NewtonLibrary(NamedTuple):
    """What IPOPT needs for a Newton step on any problem: the derivatives, and the linear solver."""

    name: str = "newton"
    most_lanes: int = 4
    single: bool = False
    turns: int = 0


AnyLibrary = Library | StreetLibrary | NewtonLibrary


def lanes_header(library: AnyLibrary) -> str:
    return f"#define MOST_LANES {library.most_lanes}\n#define SINGLE {library.single:d}\n{fixed_source('lanes.h')}"


def fixed_source(name: str) -> str:
    return (Path(__file__).parent / "c" / name).read_text(encoding="utf-8")
