"""Kernel estimates of a continuous margin.

The data is summarised by about a hundred bins, so the cost hardly depends on the rows. The
leave-one-out likelihood chooses a warp, which copes with bounds, skew and heavy tails, and the
bandwidths. Every step commutes with shifting, scaling and mirroring the column.

Smoothing after a warp follows the paper below. The warps, the bins and the bandwidths are our own.

References
----------
Wand, Marron and Ruppert (1991). Transformations in density estimation. Journal of the American
Statistical Association 86, 343-353.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.intervals import log_normal_pdf, score_of
from .._profile import ValueCounts
from .._profile.far_values import body
from .._utils.typing import Array
from .spline import Spline

# Bandwidths as shares of the standard deviation. The last is close to a plain normal fit.
_FIXED = np.array([0.05, 0.09, 0.15, 0.25, 0.4, 0.6, 0.9])
# Bandwidths that follow the distance to these shares of the data.
_NEIGHBOURS = np.array([0.04, 0.08, 0.16, 0.3])
# Drawing the kernels together keeps the variance that smoothing would inflate.
_SHRINK = np.append(np.sqrt(1 - _FIXED**2), np.ones(len(_NEIGHBOURS)))[:, None]
# Log-likelihood that a warp must gain, for having been chosen on the data. On the corpus, 2 leaves
# densities as they are, and the chance gain of all 15 warps loses 0.01 a column.
_WARP_COST = 1.5
# Standard deviations from a kernel at which knots follow its fall into a spacing.
_REACHES = np.array([1.0, 2.0, 3.0, 4.5])
# A value apart from the body is a log-normal kernel in its distance, with this spread.
_APART_SPREAD = 0.35
# This share of a row is spread across the space before such values, so that nothing is ruled out.
_BRIDGE = 0.25
# Knots out to them, even in the logarithm of the distance, and then across each kernel.
_BRIDGE_KNOTS, _APART_KNOTS = 25, np.linspace(-3, 3, 9)


class _Warp(NamedTuple):
    """The mean of arcsinh((x - a) / width) at two places a.

    With a small width it is a logarithm or a logit that goes on smoothly past its bounds.
    """

    low: Array
    high: Array
    width: Array

    def __call__(self, x: Array) -> tuple[Array, Array]:
        """The warped values, and the slopes there."""
        first, second = (x - self.low) / self.width, (x - self.high) / self.width
        slopes = (1 / np.hypot(1, first) + 1 / np.hypot(1, second)) / (2 * self.width)
        return (np.arcsinh(first) + np.arcsinh(second)) / 2, slopes

    def inverse(self, t: Array) -> Array:
        offset = np.arcsinh((self.high - self.low) / (2 * self.width * np.cosh(t)))
        return self.low + self.width * np.sinh(t + offset)


class _Bins(NamedTuple):
    """Each bin's first value, number of values and weight, and the weight that a row takes out."""

    starts: Array
    sizes: Array
    weights: Array
    left_out: Array


class _Mixture(NamedTuple):
    loglik: float
    df: float
    warp: _Warp
    centres: Array
    spreads: Array


def kernel_spline(values: Array, counts: Array, charge: float = 0.0) -> Spline:
    """Smooth two or more distinct, sorted values with their weights.

    Values that lie apart would set the warp and the bandwidths for all, so they get their own.
    Each degree of freedom costs `charge`, beyond what leaving one out costs it.
    """
    inner = body(ValueCounts(values, counts, counts))
    spline, total = _smooth(values[inner], counts[inner], charge), counts[inner].sum()
    for sign, apart in (1, slice(inner.stop, None)), (-1, slice(inner.start)):
        if len(far := sign * values[apart]):
            spline = _with_apart(spline.mirrored(sign), total, far, counts[apart]).mirrored(sign)
            total += counts[apart].sum()
    return spline


def _with_apart(inner: Spline, total: float, far: Array, counts: Array) -> Spline:
    """The `inner` spline of `total` observations, with some `far` values above it.

    Each keeps its share and its mean, so it counts in totals and hardly moves the body's quantiles.
    """
    end, reach = inner.knots[-1], 1 / inner.slopes[-1]
    centres = np.log1p((far - end) / reach) - _APART_SPREAD**2 / 2
    length = centres.max()
    logs = np.union1d(
        np.linspace(0, length, _BRIDGE_KNOTS),
        # Many values share their knots.
        np.round(centres[:, None] / _APART_SPREAD + _APART_KNOTS, 1) * _APART_SPREAD,
    )
    logs = np.append(np.zeros(len(inner.knots)), logs[logs > 0])
    knots = np.append(inner.knots, end + reach * np.expm1(logs[logs > 0]))
    distances, bridge = (logs[:, None] - centres) / _APART_SPREAD, _BRIDGE * min(counts.min(), 1)
    own, passed = inner.cdf_score(knots), np.minimum(logs / length, 1)
    below = total * ndtr(own) + bridge * passed + (logs > 0) * (ndtr(distances) @ counts)
    above = total * ndtr(-own) + bridge * (1 - passed) + ndtr(-distances) @ counts
    heights = np.exp(log_normal_pdf(distances)) @ counts / _APART_SPREAD
    heights = (knots >= end) * (heights + (passed < 1) * bridge / length) / (reach * np.exp(logs))
    heights += total * np.exp(inner.log_density(knots))
    total += bridge + counts.sum()
    scores = score_of(below / total, above / total)
    slopes = heights / total / np.exp(log_normal_pdf(scores))
    return Spline.through(knots, scores, slopes, "kernel", inner.df + len(far))


def _smooth(values: Array, counts: Array, charge: float) -> Spline:
    starts = _bin_starts(values, counts)
    total, span = counts.sum(), values[-1] - values[0]
    weights, sizes = np.add.reduceat(counts, starts), np.append(starts[1:], len(values)) - starts
    offsets = values - values[starts].repeat(sizes)
    middles = values[starts] + np.add.reduceat(counts * offsets, starts) / weights
    # A row is left out with its ties, which would otherwise make every rounded value a mode.
    left_out = np.maximum(np.minimum(weights, 1), np.add.reduceat(counts**2, starts) / weights)
    bins = _Bins(starts, sizes, weights, left_out)
    plain, *others = _warps(values, middles, weights)
    best = _best_mixture(plain, values, counts, bins, charge)
    for warp in others:
        fit = _best_mixture(warp, values, counts, bins, charge)
        if fit.loglik > best.loglik + _WARP_COST:
            best = fit._replace(df=fit.df + 1)

    knots = _knots(best, values, middles)
    t, stretch = best.warp(knots)
    distance = (t[:, None] - best.centres) / best.spreads
    # One row's worth is spread over the range and its two tails, so that nothing is ruled out.
    # It weighs no more than the outermost rows, or it would move the mean further than they do.
    extra = min(counts[0], counts[-1], 1)
    below = ndtr(distance) @ weights + extra * (0.25 + 0.5 * (knots - values[0]) / span)
    above = ndtr(-distance) @ weights + extra * (0.25 + 0.5 * (values[-1] - knots) / span)
    heights = np.exp(-0.5 * distance**2) @ (weights / best.spreads) * stretch
    scores = score_of(below / (total + extra), above / (total + extra))
    heights += extra * np.sqrt(np.pi / 2) / span
    slopes = heights / (total + extra) * np.exp(0.5 * scores**2)
    slopes = steady_ends(knots, scores, slopes, total)
    return Spline.through(knots, scores, slopes, "kernel", best.df)


def rank_scores(counts: Array) -> Array:
    """Normal scores of the mid-ranks over n + 1."""
    below, above = counts.cumsum() - counts / 2, counts[::-1].cumsum()[::-1] - counts / 2
    return score_of((below + 0.5) / (counts.sum() + 1), (above + 0.5) / (counts.sum() + 1))


def steady_ends(knots: Array, scores: Array, slopes: Array, n_rows: float = np.inf) -> Array:
    """Cap the end slopes, which set the tails, by the chords over the last stretch of scores."""
    # A few outermost rows can lie close together by chance, so then the stretch is longer.
    reach = min(0.7 + 20 / n_rows, scores[-1] - scores[0])
    inner = np.interp([scores[0] + reach, scores[-1] - reach], scores, knots)
    slopes = slopes.copy()
    with np.errstate(divide="ignore"):
        slopes[[0, -1]] = np.minimum(slopes[[0, -1]], reach / np.abs(inner - knots[[0, -1]]))
    return slopes


def _bin_starts(values: Array, counts: Array) -> Array:
    """Bins of even width in normal scores, cut again at any spacing that takes most of a bin."""
    step = 0.1 * min(1, (1000 / counts.sum()) ** 0.15)
    cuts = np.diff(np.round(rank_scores(counts) / step)) > 0
    bins, spacings = np.append(0, cuts.cumsum()), np.diff(values)
    # The share is no simple fraction, so that no spacing between rounded values falls exactly on
    # it.
    cuts |= spacings > 0.7071 * np.bincount(bins[1:], spacings * ~cuts)[bins[1:]]
    if not cuts.any():
        cuts[spacings.argmax()] = True
    return np.append(0, np.flatnonzero(cuts) + 1)


def _warps(values: Array, middles: Array, weights: Array) -> list[_Warp]:
    """A nearly linear warp, then the one that makes the data most normal if that is another."""
    least, most, span = values[0], values[-1], values[-1] - values[0]
    shares = (weights.cumsum() - weights / 2) / weights.sum()
    lower, median, upper = np.interp([0.25, 0.5, 0.75], shares, middles)
    options = [(median, median, 1e3 * span)]
    if len(values) >= 10:
        near = min(3, len(values) // 5)
        below, above = (values[near] - least) / near, (most - values[-1 - near]) / near
        spread = max(upper - lower, below, above) if upper == lower else upper - lower
        options += [(median, median, spread * k) for k in (0.5, 1.5)]
        for margin, end, sign in (below, least, -1), (above, most, 1):
            offsets = [margin, *(abs(median - end) * k + margin for k in (0.05, 0.2, 0.7, 2))]
            options += [(end + sign * d, end + sign * d, d / 2) for d in offsets]
        options += [
            (least - below - d, most + above + d, min(below, above) / 2 + d / 2)
            for d in (0, 0.01 * span, 0.05 * span)
        ]
    table = np.array(options)
    table = table[table[:, 2] > 1e-100 * span]
    t, slopes = _Warp(*table.T[:, :, None])(middles)
    t -= (t @ weights / weights.sum())[:, None]
    fits = np.log(slopes / np.sqrt(t * t @ weights)[:, None]) @ weights
    fits[0] += _WARP_COST
    return [_Warp(*table[index]) for index in sorted({0, fits.argmax()})]


def _best_mixture(
    warp: _Warp, values: Array, counts: Array, bins: _Bins, charge: float
) -> _Mixture:
    """One normal kernel a bin, with the bandwidths that best predict a row from the others."""
    t, slopes = warp(values)
    (starts, sizes, weights, left_out), total = bins, counts.sum()
    mean = t @ counts / total
    scale = np.sqrt((t - mean) ** 2 @ counts / total)
    t = (t - mean) / scale
    centres = np.add.reduceat(counts * t, starts) / weights
    offsets = t - centres.repeat(sizes)
    within = np.add.reduceat(counts * offsets**2, starts) / weights

    differences = centres[:, None] - centres
    distances = np.abs(differences)
    nearest = distances.argsort(axis=1, kind="stable")
    sorted_distances = distances.take(nearest + len(centres) * np.arange(len(centres))[:, None])
    # The distance to a share of the data is its mean over that share, which ties do not upset.
    wanted = np.minimum(total * _NEIGHBOURS + 2, total)[:, None]
    beyond = wanted[:, :, None] - weights.take(nearest[:, :-1]).cumsum(axis=1)
    beyond.clip(0.0, np.inf, out=beyond)
    # The factor only places the grid of bandwidths, among which the likelihood chooses.
    local = 1.3 * np.vecdot(beyond, sorted_distances[:, 1:] - sorted_distances[:, :-1]) / wanted
    # No kernel is much narrower than the spacing to the next, or rounded values would be spikes.
    floor = 0.55 * sorted_distances[:, 1]
    floor[[0, -1]] /= np.where(weights[[0, -1]] < 3, 2, 1)
    bandwidths = np.maximum(np.concatenate([_FIXED[:, None] + 0 * floor, local]), floor + 1e-15)
    places, variances = _SHRINK * centres, bandwidths**2 + _SHRINK**2 * within

    kernels = _kernels(differences, centres - places, variances, within)
    diagonal = kernels.reshape(len(kernels), -1)[:, :: len(centres) + 1]
    own = diagonal.astype(float)
    diagonal[:] = 0
    stretch = np.add.reduceat(counts * np.log(slopes / scale), starts) / weights
    others = kernels @ weights + own * (weights - left_out)
    others += 0.5 * np.exp(-stretch - np.log(values[-1] - values[0]))
    dfs = (own * left_out / (others + own * left_out)) @ weights
    logliks = (np.log(others) + stretch) @ weights - charge * dfs
    best = logliks.argmax()
    spreads = scale * np.sqrt(variances[best])
    return _Mixture(logliks[best], max(dfs[best], 2), warp, mean + scale * places[best], spreads)


@np.errstate(over="ignore")
def _kernels(differences: Array, shifts: Array, variances: Array, within: Array) -> Array:
    """Each kernel's mean density over each bin, as (bandwidth, bin, kernel).

    A kernel lies at its bin's centre less its shift, and the bins have the variances `within`.
    """
    widths = (2 * variances).astype(np.float32)[:, None] + (2 * within).astype(np.float32)[:, None]
    kernels = differences.astype(np.float32) + shifts.astype(np.float32)[:, None]
    kernels *= -kernels
    kernels /= widths
    np.exp(kernels.clip(np.float32(-60), np.float32(0), out=kernels), out=kernels)
    widths *= np.pi
    kernels /= np.sqrt(widths, out=widths)
    return kernels


def _knots(mixture: _Mixture, values: Array, middles: Array) -> Array:
    """The bins' middles and the range's ends, with more knots where kernels fade into a spacing."""
    t, _ = mixture.warp(np.concatenate([values[:1], middles, values[-1:]]))
    spacings, reach = np.diff(t), mixture.spreads[:, None] * _REACHES
    extra = np.append(
        (t[1:-1, None] - reach)[reach < 0.45 * spacings[:-1, None]],
        (t[1:-1, None] + reach)[reach < 0.45 * spacings[1:, None]],
    )
    halves = (t[:-1] + spacings / 2)[spacings > 0.02 * (t[-1] - t[0])]
    inner = mixture.warp.inverse(np.append(extra, halves)).clip(values[0], values[-1])
    return np.unique(np.concatenate([values[[0, -1]], middles.clip(values[0], values[-1]), inner]))
