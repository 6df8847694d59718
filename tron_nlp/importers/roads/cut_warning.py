"""Whether a cut is wide enough. Its edges know nothing of what barriers do beyond them."""

from tron_nlp.importers.graph.streets import Notes

TOLERANCE = 0.1  # the share of the route's traffic that a cut may get wrong


def warn_of_narrow_cut(radius: float, horizon: float, queue: float, causes: list[str], notes: Notes) -> None:
    """`queue` is the length, in metres, of all that the route's busiest road takes in over the horizon."""
    if queue > radius:
        causes = [f"a queue behind a barrier can grow {queue:,.0f} m long", *causes]
    if causes:
        notes.say(
            f"Warning: a radius of {radius:g} m is too small for a horizon of {horizon:g} s: {', and '.join(causes)}. "
            "A plan may do worse on the whole map; widen --radius, or leave it out."
        )
