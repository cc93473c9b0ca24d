"""Fit one member of a regression: the learner's vine, then the later stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, tee

import numpy as np

from .._core.cells import Cells
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.builder import Discount, VineBuilder
from .._vine.learner import learn_chain
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .._vine.truncation import truncate
from .later_stages import refinements
from .linear_screen import linear_gains
from .stage import Stage

# A bound on the time of a fit. It and the share below are empirical, with no derivation.
_MOST_STAGES = 40
# Members after the first see this share of the rows, and of the features in their first stage.
_SHARE = 0.8
# Each pair's family is chosen alone, and a chance bend in an early pair spoils the later ones where
# noise is low. So a Gaussian first vine is tried too, if it gains this share of the learner's.
# Among many rows chance bends little, and it must gain more than the learner's.
_CLOSE, _MANY_ROWS = 0.8, 10_000
# It is not worth its time where the two gains differ by less than this a row: 0.3% of the error.
_SAME = 0.003


@dataclass(frozen=True)
class MemberFitter:
    """How stages are fitted. `names` has the predictors, then the target.

    The learner is asked for `most_trees` trees at most, among which the truncation chooses.
    """

    options: Options
    n_stages: int | str
    splits: bool
    names: Sequence[str]
    most_trees: int | None = None

    def fit(
        self,
        predictors: list[Cells],
        response: Cells,
        weights: Array,
        loss: PinballLoss,
        seed: int,
        member: int,
        discount: Discount | None = None,
    ) -> tuple[Stage, ...]:
        """The stages of one member. `discount` is always given cells of all these rows."""
        rng = np.random.default_rng([seed, member])
        first = predictors
        if member:
            rows = np.sort(rng.permutation(len(weights))[: int(np.ceil(_SHARE * len(weights)))])
            if discount is not None:
                discount = _on_rows(discount, rows, len(weights))
            predictors, response, weights = (
                [x[rows] for x in predictors],
                response[rows],
                weights[rows],
            )
            unknown = Cells.points(np.full(len(rows), np.nan))
            first = [x if rng.random() < _SHARE else unknown for x in predictors]
        build = partial(self.options.builder, regression=True, discount=discount)
        builder = build(first, weights, rng)
        later = build(predictors, weights, rng) if member else builder
        stages = self._stages(builder, later, response, loss)
        selector = self.options.selector
        if not (isinstance(self.n_stages, str) and selector.for_predictors != selector):
            return stages
        gains = linear_gains(first, response, weights)
        linear, own = sum(gains), stages[0].gains.sum() - stages[0].n_params
        share = _CLOSE if len(weights) <= _MANY_ROWS else 1
        if linear <= share * own or abs(linear - own) < _SAME * weights.sum():
            return stages
        plain = replace(
            self.options,
            selector=replace(selector, families=("gaussian",)),
            truncation=len(gains) if self.options.truncation == "auto" else self.options.truncation,
        )
        builder = plain.builder(first, weights, rng, regression=True, discount=discount)
        return max(stages, self._stages(builder, later, response, loss), key=_merit)

    def _stages(
        self, builder: VineBuilder, later: VineBuilder, cells: Cells, loss: PinballLoss
    ) -> tuple[Stage, ...]:
        most = _MOST_STAGES if isinstance(self.n_stages, str) else self.n_stages
        stages = islice(self._each_stage(builder, later, cells, loss), most)
        return tuple(progress(stages, "stage", most, self.options.verbose))

    def _each_stage(
        self, builder: VineBuilder, later: VineBuilder, cells: Cells, loss: PinballLoss
    ) -> Iterator[Stage]:
        stage, cells = self._learn_stage(builder, cells, loss)
        yield stage
        if not isinstance(self.n_stages, str):
            while (
                stage.path and (result := self._learn_stage(later, cells, loss.on_scores()))[0].path
            ):
                stage, cells = result
                yield stage
        elif self.options.truncation != 0:
            splits = self.splits and self.options.truncation != 1
            spent = stage.n_params
            for links in refinements(later, cells, list(stage.path), splits):
                stage = Stage.from_links(links, [], self.names)
                # With more degrees of freedom than rows, a chain only recites them.
                if (spent := spent + stage.n_params) > later.n_rows:
                    return
                yield stage

    def _learn_stage(
        self, builder: VineBuilder, cells: Cells, loss: PinballLoss
    ) -> tuple[Stage, Cells]:
        """The learner's vine, and what it leaves of the response."""
        response = builder.response_node(cells)
        choices = learn_chain(self.options.learner, builder, response, loss)
        offered, made = tee(islice(choices, self.most_trees))
        levels = ([choice.link] for choice in offered)
        rule = self.options.truncation if builder.truncation is None else builder.truncation
        kept = list(islice(made, len(truncate(levels, rule, builder, response))))
        builder.forget_response()
        links = [choice.link for choice in kept]
        left = links[-1].first_given_second.cells if links else cells
        return Stage.from_links(links, [choice.compared for choice in kept], self.names), left


def _merit(stages: Sequence[Stage]) -> float:
    """The response's log-likelihood by AIC, with twice the charge where a family was chosen."""
    copulas = [copula for stage in stages for _, copula in stage.response_pairs]
    spent = sum(copula.n_params * (1 + (copula.family != "gaussian")) for copula in copulas)
    return sum(stage.gains.sum() for stage in stages) - spent


def _on_rows(discount: Discount, rows: Array, n_rows: int) -> Discount:
    """The discount for cells of only some rows. It sees the other rows as missing."""

    def padded(cells: Cells) -> Cells:
        lower, upper = np.full(n_rows, -np.inf), np.full(n_rows, np.inf)
        lower[rows], upper[rows] = cells.lower, cells.upper
        return Cells(lower, upper)

    return lambda x, y: discount(padded(x), padded(y))
