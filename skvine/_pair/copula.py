"""The public pair copula."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._core.intervals import Intervals, clip_scores
from .._core.measures import known_rows
from .._core.unit_cube import (
    discrete_columns,
    random_scores,
    read_discrete,
    training_intervals,
    unit_intervals,
    unit_scores,
)
from .._stored import stored
from .._utils.checks import check_number, check_option
from .._utils.typing import Array, Criterion, Estimation, Families, Rows, Seed
from .base import EVERY_ROW, EdgeCopula
from .baseline import Pair
from .families import FAMILIES
from .formulas import Formulas
from .intervals import density_on
from .parametric import Fit, parameter_with_tau
from .selection import PairSelector, refit_family

# Some families only approach independence, at a bound just short of it.
_TAU_SLACK = 1e-8


@stored("pair_copula")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class PairCopula(EdgeCopula):
    """A bivariate copula, in vinecopulib's parametrisation.

    Parameters
    ----------
    family : str, default="independence"
        One of "independence", "gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1",
        "bb6", "bb7", "bb8", "tawn", "skew_gumbel", "skew_bb1", "skew_normal", "skew_t" and
        "nonparametric".
    params : float or array-like, default=()
        The family's parameters, in the order that the manual lists.
    rotation : {0, 90, 180, 270}, default=0
        Counter-clockwise rotation of the density, in degrees.
    effective_df : float, optional
        The degrees of freedom of a nonparametric estimate. `select` sets it.
    discrete : sequence of int, default=()
        The positions of the discrete columns, which `select` takes from `lower`. Only
        `save_vinecopulib` reads them; the methods here go by their own `lower`.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Aas, Czado, Frigessi and Bakken (2009). Pair-copula constructions of multiple dependence.
      Insurance: Mathematics and Economics 44.

    Examples
    --------
    >>> from skvine import PairCopula
    >>> copula = PairCopula("clayton", 2.0, rotation=90)
    >>> copula.tau
    -0.5
    >>> u = copula.sample(2000, random_state=0)
    >>> fitted = PairCopula.select(u, families=["clayton", "frank"])
    >>> fitted.family, fitted.rotation
    ('clayton', 90)
    """

    family: str
    params: Array
    rotation: int
    effective_df: float | None
    discrete: tuple[int, ...] = ()

    def __init__(
        self,
        family: str = "independence",
        params: ArrayLike = (),
        rotation: int = 0,
        *,
        effective_df: float | None = None,
        discrete: Sequence[int] = (),
    ) -> None:
        check_option("family", family, FAMILIES)
        check_number("effective_df", effective_df, 0, also=[None])
        rotations = FAMILIES[family].rotations
        if np.ndim(rotation) or rotation not in rotations:
            raise ValueError(
                f"rotation of the {family} family must be one of {rotations}; got {rotation!r}."
            )
        try:
            values = np.array(() if params is None else params, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(f"params must be numbers; got {params!r}.") from None
        values = values if family == "nonparametric" else values.ravel()
        values.setflags(write=False)
        FAMILIES[family].unpack(values)
        vars(self).update(
            family=family, params=values, rotation=int(rotation), effective_df=effective_df
        )
        vars(self)["discrete"] = read_discrete(discrete, 2)

    @classmethod
    def from_tau(
        cls, family: str, tau: float, rotation: int | None = None, *, nu: float | None = None
    ) -> PairCopula:
        """The copula of a family that has a given Kendall's tau.

        Parameters
        ----------
        family : {"gaussian", "student", "clayton", "gumbel", "frank", "joe", "independence"}
            The family. In the others, tau does not fix the parameters.
        tau : float
            Kendall's tau of the result.
        rotation : {0, 90, 180, 270}, optional
            By default 0, or 90 where a negative `tau` needs a rotation.
        nu : float, optional
            Student's degrees of freedom, on which tau does not depend. By default 4.

        Returns
        -------
        PairCopula
            The copula.

        Examples
        --------
        >>> from skvine import PairCopula
        >>> PairCopula.from_tau("clayton", -0.5)
        PairCopula('clayton', [2], rotation=90)
        """
        check_option("family", family, [name for name, f in FAMILIES.items() if f.fits_by_tau])
        check_number("tau", tau, -1, 1)
        if nu is not None and family != "student":
            raise ValueError(f"nu is only for the student family; got it with {family!r}.")
        formulas = FAMILIES[family]
        if rotation is None:
            rotation = 90 if tau < 0 and 90 in formulas.rotations else 0
        fixed, rest = formulas.parameters[:1], [4 if nu is None else nu] * (family == "student")
        ends = [cls(family, [p.low for p in fixed] + rest, rotation)]
        ends.append(cls(family, [p.high for p in fixed] + rest, rotation))
        least, most = sorted(end.tau for end in ends)
        if not least - _TAU_SLACK <= tau <= most + _TAU_SLACK:
            raise ValueError(
                f"tau of the {family} family at rotation {rotation} must lie in "
                f"[{round(least, 4) + 0:g}, {round(most, 4) + 0:g}]; got {tau:g}."
            )
        unrotated = -tau if rotation in (90, 270) else tau
        params = [parameter_with_tau(formulas, unrotated, p.low, p.high) for p in fixed]
        return cls(family, params + rest, rotation)

    @classmethod
    def select(
        cls,
        u: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        families: Families = "auto",
        criterion: Criterion = "aic",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        rotations: bool = True,
        sample_weight: ArrayLike | None = None,
    ) -> PairCopula:
        """Fit the families to data and return the best.

        Parameters
        ----------
        u : array-like of shape (n_rows, 2)
            Pseudo-observations on the unit square. NaN is a missing value.
        lower : array-like of the shape of `u`, optional
            The left limits F(x-) of discrete values, whose F(x) is in `u`. It equals `u` wherever
            a value is continuous.
        families : str or list of str, default="auto"
            "parametric", "nonparametric", "all", or names of families. "auto" takes independence or
            a slightly shrunk Gaussian or Student copula, and tries other families only where a
            test finds a misfit.
        criterion : {"aic", "bic", "mbicv", "loglik"}, default="aic"
            What chooses between them.
        estimation : {"mle", "itau"}, default="mle"
            Maximum likelihood, or inversion of Kendall's tau. Discrete values bias tau, so a pair
            that has any is always fitted by likelihood.
        independence_level : float, optional
            Choose independence unless a test on Kendall's tau rejects it at this level.
        rotations : bool, default=True
            Whether families may be rotated.
        sample_weight : array-like of shape (n_rows,), optional
            Whole numbers count rows; other weights are relative.

        Returns
        -------
        PairCopula
            The fitted copula.
        """
        selector = PairSelector.checked(
            families, criterion, estimation, independence_level, rotations=rotations
        )
        return cls._fitted(selector.choose, u, lower, sample_weight)

    def refit(
        self,
        u: ArrayLike,
        *,
        lower: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> PairCopula:
        """Fit this family and rotation to other rows, by maximum likelihood.

        Parameters
        ----------
        u, lower, sample_weight
            As for `select`.

        Returns
        -------
        PairCopula
            A new copula. This one stays as it is.
        """
        return self._fitted(lambda pair: self._refit(pair, "the copula"), u, lower, sample_weight)

    @property
    def n_params(self) -> float:
        """Number of parameters; for a nonparametric fit, its effective degrees of freedom."""
        return self.params.size if self.effective_df is None else self.effective_df

    @cached_property
    def tau(self) -> float:
        """Kendall's tau."""
        formulas = self._formulas
        with np.errstate(all="ignore"):
            return float(formulas.sign_x * formulas.sign_y * formulas.family.tau(formulas.params))

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """The tail dependence coefficients in the lower left and upper right corners."""
        if self.rotation in (90, 270):
            return 0.0, 0.0
        with np.errstate(all="ignore"):
            lower, upper = map(float, self._formulas.family.tail_dependence(self._formulas.params))
        return (upper, lower) if self.rotation else (lower, upper)

    def logpdf(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> Array:
        """Log density at the rows of `u`, of shape (n_rows, 2).

        With left limits `lower`, as for `select`, the density is averaged between the two.
        """
        return density_on(*unit_intervals(u, lower, 2, allow_nan=False))(self._formulas)

    def pdf(self, u: ArrayLike, *, lower: ArrayLike | None = None) -> Array:
        """Density at the rows of `u`, of shape (n_rows, 2). See `logpdf`."""
        return np.exp(self.logpdf(u, lower=lower))

    def cdf(self, u: ArrayLike) -> Array:
        """Distribution function at the rows of `u`, of shape (n_rows, 2)."""
        scores = unit_scores(u, 2)
        first, second = ndtr(scores)
        least, most = np.maximum(first + second - 1, 0), np.minimum(first, second)
        return np.clip(self._formulas.cdf(*clip_scores(scores)), least, most)

    def cond_cdf(self, u: ArrayLike, given: int = 0) -> Array:
        """The h-function: the distribution function of one column of `u` given the other.

        Parameters
        ----------
        u : array-like of shape (n_rows, 2)
            Points on the unit square.
        given : {0, 1}, default=0
            The column conditioned on.

        Returns
        -------
        ndarray of shape (n_rows,)
            Conditional probabilities.
        """
        return self._conditional(Formulas.cond, u, given)

    def cond_ppf(self, u: ArrayLike, given: int = 0) -> Array:
        """The inverse h-function, which undoes `cond_cdf`.

        Parameters
        ----------
        u : array-like of shape (n_rows, 2)
            Column `given` holds the conditioning values, and the other the probabilities.
        given : {0, 1}, default=0
            The column conditioned on.

        Returns
        -------
        ndarray of shape (n_rows,)
            Conditional quantiles.
        """
        return self._conditional(Formulas.cond_inverse, u, given)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw an array of shape (n_samples, 2)."""
        x, level = random_scores(n_samples, 2, random_state)
        return ndtr(np.column_stack([x, self._formulas.cond_inverse(x, level)]))

    def __repr__(self) -> str:
        if self.family == "nonparametric":
            return f"<PairCopula: nonparametric, {self.n_params:.1f} degrees of freedom>"
        params = f", [{', '.join(f'{p:.4g}' for p in self.params)}]" if self.params.size else ""
        rotation = f", rotation={self.rotation}" if self.rotation else ""
        return f"PairCopula({self.family!r}{params}{rotation})"

    @classmethod
    def _fitted(
        cls,
        fit: Callable[[Pair], Fit],
        u: ArrayLike,
        lower: ArrayLike | None,
        sample_weight: ArrayLike | None,
    ) -> PairCopula:
        (x, y), weights = training_intervals(u, lower, 2, sample_weight)
        copula = pair_from_fit(fit(Pair(*known_rows(x, y, weights))), cls)
        # A subclass's constructor need not take this.
        vars(copula)["discrete"] = discrete_columns([x, y])
        return copula

    def _refit(self, pair: Pair, subject: str) -> Fit:
        old = Fit(FAMILIES[self.family], self.rotation, self.params, self.n_params, 0.0)
        return refit_family(old, pair, subject)

    @cached_property
    def _formulas(self) -> Formulas:
        family = FAMILIES[self.family]
        return Formulas.rotated(family, family.unpack(self.params), self.rotation)

    def _pieces(self, context: Sequence[Intervals]) -> list[tuple[Rows, Formulas]]:
        return [(EVERY_ROW, self._formulas)]

    @property
    def _name(self) -> str:
        return f"{self.family} {self.rotation}" if self.rotation else self.family

    def _describe(self, conditioning: Sequence[str] = ()) -> str:
        if self.family == "nonparametric" or not self.params.size:
            return self._name
        return f"{self._name} ({', '.join(f'{p:.3g}' for p in self.params)})"

    def _conditional(
        self, formula: Callable[[Formulas, Array, Array], Array], u: ArrayLike, given: int
    ) -> Array:
        if np.ndim(given) or given not in (0, 1):
            raise ValueError(f"given must be 0 or 1, the column conditioned on; got {given!r}.")
        scores = unit_scores(u, 2)
        known, other = scores[::-1] if given else scores
        formulas = self._formulas.transposed if given else self._formulas
        result = formula(formulas, clip_scores(known), clip_scores(other))
        return ndtr(np.where(np.isinf(other), other, result))


def pair_from_fit(fit: Fit, cls: type[PairCopula] = PairCopula) -> PairCopula:
    """The public copula of a selector's result."""
    df = fit.n_params if fit.family.name == "nonparametric" else None
    return cls(fit.family.name, fit.params, fit.rotation, effective_df=df)


def transposed_pair(copula: PairCopula) -> PairCopula:
    """The same parametric copula with its arguments swapped."""
    params = FAMILIES[copula.family].transposed(tuple(copula.params))
    return PairCopula(copula.family, params, -copula.rotation % 360)
