"""Junctions of the priority rule, filled up to square shapes, so that a town needs four kernels and not a dozen.

An idle road sends nothing and takes nothing, and no turn leads to it, so on the exact model no flow changes. It stands
on the cell of the junction's first road on its side, and is listed before it: the loops then write the real flow last.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from tron_nlp.model.layout import Group, Layout
from tron_nlp.model.parameters import Shape, unpack

_ALWAYS_SQUARE = 4  # a larger junction is filled up only if that at most doubles its turns

_made: WeakKeyDictionary[Layout, Layout] = WeakKeyDictionary()  # a solve makes many engines for one layout


def squared(layout: Layout) -> Layout:
    if layout not in _made:
        _made[layout] = _squared(layout)
    return _made[layout]


def _squared(layout: Layout) -> Layout:
    members: dict[Shape, list[Group]] = defaultdict(list)
    for group in layout.groups:
        members[shape := _square_of(group.shape)].append(_filled(group, shape))
    groups = (
        Group(shape, *(np.vstack([getattr(g, name) for g in own]) for name in ("roads", "cells", "parameters")))
        for shape, own in sorted(members.items())
    )
    return replace(layout, groups=tuple(groups))


def _square_of(shape: Shape) -> Shape:
    fewer, more = sorted(shape[1:])
    if shape.rule != "priority" or more > max(_ALWAYS_SQUARE, 2 * fewer):
        return shape
    return Shape(shape.rule, more, more)


def _filled(group: Group, shape: Shape) -> Group:
    own = group.shape
    if own == shape:
        return group
    idle_in, idle_out = shape.incoming - own.incoming, shape.outgoing - own.outgoing
    sides = [0] * idle_in, range(own.incoming), [own.incoming] * idle_out, range(own.incoming, own.roads)
    columns = [column for side in sides for column in side]

    def real(values: Sequence[int]) -> list[int]:
        return [*values[idle_in : shape.incoming], *values[shape.incoming + idle_out :]]

    places = unpack(shape, range(shape.parameter_count))
    kept = [
        *real(places.scales),
        *real(places.inverse_scales),
        *places.controlled[idle_out:],
        *(place for row in places.shares[idle_in:] for place in row[idle_out:]),
        *places.priorities[idle_in:],
        *places.inverse_priorities[idle_in:],
        places.ceiling,
        places.feed,
    ]
    parameters = np.zeros((len(group.roads), shape.parameter_count))
    parameters[:, kept] = group.parameters
    return Group(shape, group.roads[:, columns], group.cells[:, columns], parameters)
