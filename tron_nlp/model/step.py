"""One explicit Euler step of the paper's model on a whole network."""

import casadi as ca
import numpy as np

from tron_nlp.files.schema import Indices
from tron_nlp.model.kernels import junction_function
from tron_nlp.model.layout import Layout
from tron_nlp.model.smoothing import Smoothing


def _pick(vector: ca.MX, indices: Indices) -> ca.MX:
    """vector[indices] with a column for each row of the indices."""
    if not indices.size:
        return ca.MX(indices.shape[1], indices.shape[0])
    return ca.reshape(vector[indices.ravel().tolist()], indices.shape[1], indices.shape[0])


def paper_step(layout: Layout, smoothed: bool) -> ca.Function:
    """(occupancy r, control u, an idle schedule, η) → (the next r, the flux into each cell and then out of each).

    r′ = r − (Δt v_max / Δx) (flux out − flux in).
    """
    r, u, eta = ca.MX.sym("r", layout.cells), ca.MX.sym("u", layout.roads), ca.MX.sym("eta")
    faces = layout.faces
    left, right = (_pick(r, cells[np.newaxis]) for cells in (faces, faces + 1))
    fluxes = [layout.law.face_flux(left, right, Smoothing(eta if smoothed else None))]

    # Where, in the list of all fluxes, each cell finds the one that enters it and the one that leaves.
    entering, leaving = np.empty((2, layout.cells), dtype=np.int64)
    entering[faces + 1] = leaving[faces] = np.arange(len(faces))
    count = len(faces)
    for group in layout.groups:
        n = group.shape.incoming
        junctions = junction_function(group.shape, smoothed, layout.law).map(len(group.roads))
        fluxes.append(ca.vec(junctions(_pick(r, group.cells), _pick(u, group.roads[:, n:]), group.parameters.T, eta)))
        places = count + np.arange(group.cells.size).reshape(group.cells.shape)
        leaving[group.cells[:, :n]], entering[group.cells[:, n:]] = places[:, :n], places[:, n:]
        count += group.cells.size

    inflow, outflow = (_pick(ca.vertcat(*fluxes), places[np.newaxis]) for places in (entering, leaving))
    following = r - ca.DM(layout.ratios) * (outflow - inflow)
    return ca.Function("step", [r, u, ca.MX.sym("schedule"), eta], [following, ca.vertcat(inflow, outflow)])
