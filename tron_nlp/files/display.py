"""Lets an object show itself in Jupyter, while all drawing stays in `report`."""

from functools import singledispatch

as_html = singledispatch(repr)  # the package's `__init__`, which stands above `report`, registers the real one


class Displayed:
    def _repr_html_(self) -> str:
        return as_html(self)
