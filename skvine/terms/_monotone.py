"""Make a smooth term monotone in some inputs, by projecting its fit onto those that are.

References
----------
Mammen, Marron, Turlach and Wand (2001). A general projection framework for constrained smoothing.
Statistical Science 16, 232-248.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from .._model.compositions import VALUES, Sum
from .._model.functions import Curve, Function, Linear
from .._utils.typing import Array
from ._additive import effects_of
from ._design import Design
from ._ridge import Solved

# Rows enough for the projection, and the straight pieces of a monotone curve, and of all together.
_MOST_ROWS, _N_PIECES, _MOST_RAMPS = 2000, 32, 320


def monotone(solved: Solved[Linear], rows: Design) -> Solved[Function]:
    """The nearest additive fit whose effect of each input has that input's sign.

    The lines of the free inputs take over what the constrained ones must give up.
    """
    if not len(rows.constrained):
        return Solved(solved.ridge, solved.build)
    few, signs = rows.at_most(_MOST_ROWS), rows.all_signs
    n_pieces = min(max(_MOST_RAMPS // len(rows.constrained), 1), _N_PIECES)
    n_pieces = n_pieces if solved.model.amplitudes.size else 1
    knots = {k: _knots(rows.values[:, k], n_pieces) for k in rows.constrained}
    ramps = np.hstack([signs[k] * few.values[:, [k]].clip(x[:-1], x[1:]) for k, x in knots.items()])
    owners, free = np.repeat(list(knots), [len(x) - 1 for x in knots.values()]), signs == 0
    ramps, lines = (x - few.shares @ x for x in (ramps, few.values[:, free]))
    # A ridge worth one row keeps the lines defined among more inputs than rows.
    gram = (lines.T * few.shares) @ lines + np.eye(free.sum()) / few.sample.size
    to_slopes, weighted = np.linalg.solve(gram, lines.T * few.shares), ramps.T * few.shares
    unexplained = weighted - (weighted @ lines) @ to_slopes
    # Each effect also keeps near its own fit, or on few rows two could cancel at any size.
    pull = 1 / np.sqrt(few.sample.size)
    gram = unexplained @ ramps + pull * (weighted @ ramps) * (owners[:, None] == owners)
    factor = cholesky(gram + np.diag(1e-9 * np.diag(gram) + 1e-18))

    def build(intercept: float, coefficients: Array) -> Function:
        model = solved.build(intercept, coefficients)
        rest = replace(
            model, slopes=model.slopes * free[:, None], amplitudes=model.amplitudes * free[:, None]
        )
        fitted, effects = model.evaluate(few.table), effects_of(model, few)
        total = effects[:, ~free].sum(axis=1)
        goal = unexplained @ total + pull * (weighted * effects.T[owners]).sum(axis=1)
        goal = solve_triangular(factor, goal, trans="T")
        rises = nnls(factor, goal, maxiter=100 * len(goal))[0]
        slopes, curves = rest.slopes[:, 0].copy(), list[Function]()
        slopes[free] += to_slopes @ (total - ramps @ rises)
        for k, x in knots.items():
            if len(pieces := rises[owners == k]) == 1:
                slopes[k] = signs[k] * pieces[0]
            else:
                heights = signs[k] * np.append(0, np.cumsum(pieces * np.diff(x)))
                curves.append(Curve(int(rows.columns(VALUES)[k]), x, heights))
        line = replace(rest, slopes=slopes[:, None])
        gap = few.shares @ (fitted - Sum.of([line, *curves], 1.0).evaluate(few.table))
        line = replace(line, intercepts=line.intercepts + gap)
        return Sum.of([line, *curves], 1.0) if curves else line

    return Solved(solved.ridge, build)


def _knots(x: Array, n_pieces: int) -> Array:
    """Quantiles of the distinct values, or the ends of a line where a fold has only one."""
    knots = np.unique(np.quantile(np.unique(x), np.linspace(0, 1, n_pieces + 1), method="nearest"))
    return knots if len(knots) > 1 else knots + np.array([0, 1])
