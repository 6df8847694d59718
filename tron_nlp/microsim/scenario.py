"""A SUMO configuration: what it reads, when it runs, and the options that run it without writing beside it."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from tron_nlp.files.errors import InputError, located, shown
from tron_nlp.files.schema import checked
from tron_nlp.files.text import PathLike, read_text
from tron_nlp.microsim import inputs
from tron_nlp.microsim.options import INPUTS, OURS, SYNONYMS, filled_in, kept, remarks, to_seconds, unset_variables

_WARM_UP = 900.0  # seconds, in which a town's streets fill
_DEEPEST_FOLDER = 40


@dataclass(frozen=True)
class Scenario:
    """A SUMO configuration that has been read.

    Args:
        path: The configuration's file.
        network: Its network's file.
        begin: When its clock starts, in seconds.
        end: When it stops, in seconds; infinite if it does not say.
        options: Its options as (name, value), with whole paths, and without those for outputs, ports and windows.
        patience: The seconds for which `sumo -c` lets a vehicle stand before it teleports it. Default: for ever.
        remarks: Sentences on options that are not followed. Default none.
    """

    path: Path
    network: Path
    begin: float
    end: float
    options: tuple[tuple[str, str], ...]
    patience: float = math.inf
    remarks: tuple[str, ...] = ()

    def files(self, *names: str) -> list[Path]:
        """The files of these options, and those that they include."""
        given = (part for name, value in self.options if name in names for part in value.split(","))
        return inputs.with_included(map(Path, given))

    def first_departure(self) -> float:
        """When its traffic begins; infinite if its files hold no trip."""
        if "load-state" in dict(self.options):
            return self.begin
        files = self.files("route-files", "additional-files")
        return min((inputs.first_departure(file, self.begin) for file in files), default=math.inf)

    def start_time(self, at: float | str | None) -> float:
        """A user's time in seconds, checked. By default it leaves the streets time to fill."""
        if at is None:
            first = self.first_departure()
            since = first if self.begin + _WARM_UP / 2 < first < self.end else self.begin
            return since + (_WARM_UP if self.end - since >= 2 * _WARM_UP else (self.end - since) // 2)
        with located("at"):
            at = to_seconds(at) if isinstance(at, str) else at
        seconds: float = checked("at", float, at)
        self.check_time(seconds)
        return seconds

    def check_time(self, at: float) -> None:
        """Refuse a time, in seconds, at which the scenario does not run."""
        if not self.begin <= at < self.end:
            until = f" to {self.end:g} s" if self.end < math.inf else " on"
            raise InputError(
                f"{self.path}: there is no traffic at {at:g} s: its clock runs from {self.begin:g} s{until}"
            )

    def arguments(self, seed: int, scratch: Path) -> list[str]:
        """SUMO's command line for one seed. Nobody is teleported, and what detectors write goes to `scratch`."""
        # SUMO puts the prefix between an output's folder and its name, so the prefix first climbs to the root.
        prefix = "../" * _DEEPEST_FOLDER + scratch.relative_to(scratch.anchor).as_posix() + "/"
        options = dict(self.options) | OURS | {"seed": str(seed), "output-prefix": prefix}
        return ["sumo", *(f"--{name}={value}" for name, value in options.items())]


def read_scenario(path: PathLike) -> Scenario:
    """Read a SUMO configuration. This does not need SUMO.

    Args:
        path: A `.sumocfg` file.
    """
    with located(path):
        file = Path(path).absolute()
        written = _options(read_text(file))
        options = {name: value for name, text in written.items() if (value := filled_in(text))}
        for name in written.keys() & INPUTS:
            with located(name):
                options[name] = _input_files(file.parent, written[name])
        if not options.get("net-file"):
            raise InputError("it names no net-file; give a SUMO configuration (.sumocfg)")
        if "phemlight-path" in options:
            options["phemlight-path"] = f"{file.parent / options['phemlight-path']}/"
        if options.get("load-state"):
            options["begin"] = _begin_with_state(options)
        end, patience = _time(options, "end", -1), _time(options, "time-to-teleport", 300)
        return Scenario(
            path=file,
            network=Path(options["net-file"]),
            begin=_time(options, "begin", 0),
            end=end if end >= 0 else math.inf,
            options=kept(options),
            patience=patience if patience > 0 else math.inf,
            remarks=tuple(remarks(options)),
        )


def _options(text: str) -> dict[str, str]:
    try:
        root = fromstring(re.sub(r"\A\s*<\?xml\s[^>]*>", "", text))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"not valid XML: {error}") from None
    for section in root.iter("gui_only"):
        section.clear()
    values = ((leaf.tag.rpartition("}")[2], leaf.get("value", leaf.get("v", leaf.text))) for leaf in root.iter())
    return {SYNONYMS.get(name, name): value.strip() for name, value in values if value and value.strip()}


def _input_files(folder: Path, written: str) -> str:
    files = []
    for name in filter(None, map(str.strip, filled_in(written).split(","))):
        spellings = name, unquote(name), name.replace("\\", "/")  # SUMO saves a space as %20
        if not (file := next((folder / one for one in spellings if (folder / one).is_file()), None)):
            unset = "".join(f"; the variable {shown(variable)} is not set" for variable in unset_variables(written))
            raise InputError(f"no such file: {shown(name)}{unset}")
        files.append(str(file))
    return ",".join(files)


def _begin_with_state(options: dict[str, str]) -> str:
    """A saved state sets the clock, unless it is shifted to a beginning that is given."""
    state = inputs.root_attributes(Path(options["load-state"].split(",")[0]))
    if state.get("type") == "meso":
        raise InputError("load-state: the state is of the mesoscopic model (mesosim), and has no lanes; leave it out")
    if "begin" in options and _time(options, "load-state.offset", 0):
        return options["begin"]
    return state.get("time", options.get("begin", "0"))


def _time(options: dict[str, str], name: str, default: float) -> float:
    with located(name):
        return to_seconds(options[name]) if name in options else float(default)
