"""LWR traffic on one road, as flows divided by v_max ρ_max."""

import casadi as ca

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
    """Local Lax-Friedrichs: (f(a) + f(b)) / 2 − S (b − a) / 2, with S = max(|f′(a)|, |f′(b)|).

    The chord's slope is m = 1 − a − b, and f′ is m ± (b − a). So this is f(a) − (b − a) (S − m) / 2.
    Exactly, S = |m| + |b − a|, which leaves f(upwind cell) − (b − a) |b − a| / 2: the cheapest form to differentiate.
    """
    jump = right - left
    if smoothing.exact:
        upwind = ca.if_else(1 - left <= right, right, left)
        return flux(upwind) - ca.copysign(0.5, jump) * jump**2
    return flux(left) - jump * smoothing.half_excess(1 - left - right, jump)
