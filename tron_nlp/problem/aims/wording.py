"""What an aim's words are made of."""

from typing import NamedTuple


class Achieved(NamedTuple):
    """The figures of a score on which an aim has something to say."""

    route_cost: float
    uncontrolled_cost: float
    vehicles_left: float
    clear_time: float | None
    lower_bound: float | None
    keeps_limit: bool


class Headline(NamedTuple):
    title: str
    value: str
    detail: str
    alarm: bool = False


class TimeWords(NamedTuple):
    """Times as "75 s", as "1:15" and as "1 min 15 s"; without units, as plain numbers."""

    has_units: bool
    whole_seconds: bool

    def text(self, time: float) -> str:
        if not self.has_units:
            return f"{time:.4g}"
        return f"{time:.0f} s" if self.whole_seconds else f"{time:.4g} s"

    def clock(self, time: float) -> str:
        return "{}:{:02}".format(*divmod(round(time), 60)) if self.has_units else self.text(time)

    def duration(self, time: float) -> str:
        if not self.has_units:
            return f"time {self.text(time)}"
        minutes, seconds = divmod(round(time), 60)
        return " ".join([f"{minutes} min"] * bool(minutes) + [f"{seconds} s"] * bool(seconds or not minutes))


def number_text(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def vehicles_text(vehicles: float) -> str:
    """A road never quite empties, so what is left of a vehicle is rounded away."""
    return number_text(round(vehicles, 1 if abs(vehicles) >= 10 else 3))
