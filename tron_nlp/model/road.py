"""LWR traffic on one road, as flows divided by v_max ρ_max."""

from tron_nlp.model.smoothing import Expression, Smoothing


def flux(r: Expression) -> Expression:
    """f(r) = r (1 − r)."""
    return r * (1 - r)


def demand(r: Expression, smoothing: Smoothing) -> Expression:
    """The most that a cell can send: f(min(r, 1/2))."""
    return flux(smoothing.minimum(r, 0.5))


def supply(r: Expression, smoothing: Smoothing) -> Expression:
    """The most that a cell can take: f(max(r, 1/2)), which is the demand of its empty space."""
    return demand(1 - r, smoothing)


def face_flux(left: Expression, right: Expression, smoothing: Smoothing) -> Expression:
    """Local Lax-Friedrichs: (f(a) + f(b)) / 2 − max(|f′(a)|, |f′(b)|) (b − a) / 2, with f′(r) / 2 = 1/2 − r."""
    return (flux(left) + flux(right)) * 0.5 - smoothing.largest_size(0.5 - left, 0.5 - right) * (right - left)
