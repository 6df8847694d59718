"""An NLP as a sum of CasADi functions, each applied many times, and its sparse derivatives.

Only those functions are differentiated. Finding the sparsity of the whole graph would take far longer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from tron_nlp.files.schema import Array, Indices

ABSENT = -1  # the place of a value that is given, and so is no variable


class Kernel:
    """y(z, parameters) and its derivatives in z. Each function takes z, the parameters, and a weight for each y."""

    def __init__(self, z: ca.SX, parameters: ca.SX, y: ca.SX) -> None:
        self._symbols, self._y = [z, parameters, ca.SX.sym("w", y.numel())], ca.cse(ca.densify(y))
        self.value = ca.Function("value", self._symbols, [self._y])

    @cached_property
    def jacobian(self) -> ca.Function:
        return ca.Function("jacobian", self._symbols, [ca.jacobian(self._y, self._symbols[0])])

    @cached_property
    def hessian(self) -> ca.Function:
        """The upper triangle of that of weights · y."""
        z, _, weights = self._symbols
        return ca.Function("hessian", self._symbols, [ca.triu(ca.hessian(ca.dot(weights, self._y), z)[0])])


@dataclass(frozen=True, eq=False)
class Term:
    """A kernel, and a row of each array for each time that it is applied."""

    kernel: Kernel
    inputs: Indices  # where z lies in x; 0 stands in for what is ABSENT
    parameters: Array
    rows: Indices  # the sums to which y is added


class Part(NamedTuple):
    term: Term
    function: ca.Function  # one of its kernel's
    targets: Indices  # for each application, the entries of the matrix to which the function's nonzeros are added


@dataclass(frozen=True, eq=False)
class Assembly:
    """A matrix that is a function of x and of a weight for each row of the terms."""

    sparsity: ca.Sparsity
    parts: Sequence[Part]
    variables: int
    weights: int = 0

    def expression(self, x: ca.MX, weights: ca.MX | None = None) -> ca.MX:
        entries = ca.MX.zeros(self.sparsity.nnz())
        for term, function, targets in self.parts:
            z, w = _take(x, term.inputs), 0 if weights is None else _take(weights, term.rows)
            nonzeros = function.map(len(targets))(z, term.parameters.T, w).nz[:]
            entries += constant(_selection(targets, self.sparsity.nnz()).T) @ ca.vec(nonzeros)
        return ca.sparsity_cast(entries, self.sparsity)


def values(terms: Sequence[Term], rows: int, variables: int) -> Assembly:
    return Assembly(ca.Sparsity.dense(rows), [Part(term, term.kernel.value, term.rows) for term in terms], variables)


def gradient(terms: Sequence[Term], variables: int) -> Assembly:
    """That of the sum of all the values."""
    parts = [Part(t, t.kernel.jacobian, t.inputs[:, t.kernel.jacobian.sparsity_out(0).get_col()]) for t in terms]
    return Assembly(ca.Sparsity.dense(variables), parts, variables)


def jacobian(terms: Sequence[Term], rows: int, variables: int) -> Assembly:
    blocks = []
    for term in terms:
        down, across = term.kernel.jacobian.sparsity_out(0).get_triplet()
        blocks.append((term, term.kernel.jacobian, term.rows[:, down], term.inputs[:, across]))
    return _assembled(blocks, rows, variables)


def hessian(terms: Sequence[Term], variables: int, weights: int) -> Assembly:
    """The upper triangle of that of the weighted sum."""
    blocks = []
    for term in terms:
        one, other = (term.inputs[:, side] for side in term.kernel.hessian.sparsity_out(0).get_triplet())
        blocks.append((term, term.kernel.hessian, np.minimum(one, other), np.maximum(one, other)))
    return replace(_assembled(blocks, variables, variables), weights=weights)


def _assembled(blocks: list[tuple[Term, ca.Function, Indices, Indices]], rows: int, columns: int) -> Assembly:
    """Each block has the row and the column of each of its nonzeros."""
    blocks = [block for block in blocks if block[2].size]
    keys = [np.where(np.minimum(down, across) < 0, ABSENT, across * rows + down) for _, _, down, across in blocks]
    entries = np.sort(np.concatenate([[ABSENT], *(key.ravel() for key in keys)]))
    entries = entries[1:][np.diff(entries) > 0]
    starts = np.searchsorted(entries, rows * np.arange(columns + 1))
    targets = (np.where(key < 0, ABSENT, np.searchsorted(entries, key)) for key in keys)
    parts = [Part(term, function, at) for (term, function, _, _), at in zip(blocks, targets, strict=True)]
    return Assembly(ca.Sparsity(rows, columns, starts.tolist(), (entries % rows).tolist()), parts, columns)


def constant(matrix: Any) -> ca.MX:
    columns = sparse.csc_matrix(matrix, dtype=float)
    columns.eliminate_zeros()
    columns.sum_duplicates()
    pattern = ca.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return ca.MX(ca.DM(pattern, columns.data.tolist()))


def _take(vector: ca.MX, indices: Indices) -> ca.MX:
    """A column for each row of the indices."""
    return ca.reshape(constant(_selection(indices, vector.numel())) @ vector, *indices.shape[::-1])


def _selection(indices: Indices, size: int) -> Any:
    """The matrix S with S x = x[indices], and 0 where an index is ABSENT."""
    flat = indices.ravel()
    rows = np.flatnonzero(flat >= 0)
    return sparse.csr_matrix((np.ones(len(rows)), (rows, flat[rows])), shape=(len(flat), size))
