"""The dispatcher's sheet: whether to act, what that gains and costs, how sure it is, and who does what and when."""

from dataclasses import dataclass

from tron_nlp.problem.places import Landmarks
from tron_nlp.problem.problem import Problem
from tron_nlp.protocol.result import Result
from tron_nlp.report import words
from tron_nlp.report.map.geometry import Geometry
from tron_nlp.report.map.plan_map import PlanMap, plan_map
from tron_nlp.report.result.advice import Advice
from tron_nlp.report.result.duties import Group, groups_of

_LONGEST_TITLE, _LONGEST_END = 60, 80
_FRACTIONAL = "This control shuts roads only in part, which no barrier can. The figures are not those of this sheet."


@dataclass(frozen=True)
class Sheet:
    title: str
    verdict: str
    route: str
    figures: list[tuple[str, str]]  # each with its title
    details: list[str]
    warnings: list[str]
    proviso: str  # above the duties of a plan that is not advised
    groups: list[Group]
    left_out: str
    map: PlanMap
    key: str


def sheet_of(result: Result, advice: Advice | None, geometry: Geometry) -> Sheet:
    """There is no advice without a route."""
    problem, rows = result.problem, result.timetable
    groups, badges = groups_of(problem, rows, advice)
    later = len(rows) - sum(len(group.duties) for group in groups)
    warnings = words.warnings(result) or [_FRACTIONAL] * words.is_fractional(result)
    is_advised = advice is None or advice.gain.is_worth_it
    return Sheet(
        title=words.shortened(problem.name, _LONGEST_TITLE),
        verdict=words.verdict(result, advice.gain) if advice else "There is no route to clear",
        route=_route(problem, advice) if advice else "",
        figures=_figures(advice, bool(rows)) if advice else [],
        details=[text for text in (_aim(result, advice), _how_sure(result)) if text] if advice else [],
        warnings=warnings + [words.traffic_warning(problem)] * bool(words.traffic_warning(problem)),
        proviso="" if is_advised or not rows else "Only if the plan is to be carried out all the same:",
        groups=groups,
        left_out=f"The sheet ends here: timetable.csv has {words.counted(later, 'later row')}." if later else "",
        map=plan_map(problem, geometry, badges),
        key=_key(problem, geometry),
    )


def _route(problem: Problem, advice: Advice) -> str:
    start, end = (words.shortened(text, _LONGEST_END) for text in Landmarks(problem).route_ends())
    when = f"at {problem.aim.times.clock(advice.sets_out)}" if advice.sets_out else "at once"
    return f"The ambulance sets out {when}, from {start} to {end}."


def _figures(advice: Advice, acts: bool) -> list[tuple[str, str]]:
    gain, clock = advice.gain, advice.gain.problem.aim.times.clock

    def drive(seconds: float) -> str:
        text = words.drive_text(gain.problem, seconds)
        return text if words.is_stuck(gain.problem, seconds) else f"{text}, there at {clock(advice.sets_out + seconds)}"

    figures = [("Drive with the plan", drive(gain.drive))] * acts + [
        ("Drive with nothing done", drive(gain.idle_drive))
    ]
    if acts and gain.delay is not None:
        figures.append(("Delay to everyone else", words.delay_text(gain.problem, gain.delay)))
    return figures


def _aim(result: Result, advice: Advice) -> str:
    """What an aim other than the arrival achieves, and what waiting for that costs."""
    clock = result.problem.aim.times.clock
    sentences = [result.problem.aim.outcome(words.achieved(result))]
    if advice.waited_arrival is not None:
        sentences.append(f"An ambulance that waited for that would be there at {clock(advice.waited_arrival)}.")
    if advice.prompt_arrival is not None and advice.prompt_arrival < advice.arrives:
        prompt = clock(advice.prompt_arrival)
        sentences.append(f"An ambulance that can set out at once should: with nothing done it is there at {prompt}.")
    return " ".join(sentences).strip()


def _how_sure(result: Result) -> str:
    if result.reliability is None:
        return "How sure: not tested. The times hold only if the case's traffic is right."
    if result.problem.aim.follows_ambulance and not result.control.any():
        return ""
    sure = f"How sure: {words.percent(result.reliability)}, {words.reliability_detail(result)}."
    if result.likely_clear_time is not None:
        return f"{sure} In nine of ten it is clear after {result.problem.aim.times.clock(result.likely_clear_time)}."
    if result.clear_time is not None and not result.problem.aim.follows_ambulance:
        return f"{sure} In more than one of ten it does not clear at all."
    return sure


def _key(problem: Problem, geometry: Geometry) -> str:
    times = "Times are minutes and seconds after the call. " if problem.map.units == "si" else ""
    route = "The route runs from the ring to the black dot. " if problem.route else ""
    sketch = " The map is a sketch." if geometry.laid_out else ""
    return f"{times}{route}A barrier stops traffic from entering its road.{sketch}"
