"""Chang's Monte Carlo tree search."""

from __future__ import annotations

import math
from time import monotonic

import numpy as np

from .._stored import stored
from .._utils.checks import as_generator, check_integer, check_number
from .._utils.limits import MAX_SEARCH_STEPS
from .._utils.typing import Array, Seed
from ._gaussian import PartialVine
from ._search import CorrelationSearch

# A state opens moves, best edge first, as this power of its visits. Opening them all would spend
# the whole budget on the first few edges.
_WIDENING = 0.3


@stored("mcts")
class MCTS(CorrelationSearch):
    """Monte Carlo tree search over truncated vines, adding one edge a move.

    It follows Chang (2019, chapter 3): UCT with a transposition table, first-play urgency,
    progressive bias and random roll-outs. It adds progressive widening, and a last tree that is
    always the best given the others. The result is never worse than the greedy vine.

    Parameters
    ----------
    n_iter : int, default=5000
        Number of iterations.
    first_play_urgency : float, default=1.0
        The cap on the exploration bonus, and so the bonus of an untried move.
    progressive_bias : float, default=0.1
        The weight of an edge's own gain while its move has few visits.
    max_time : float, optional
        Stop each search after this many seconds. The result then depends on the machine.
    random_state : int, RandomState or Generator, optional
        Seeds the roll-outs. By default the estimator's seed does, or a fixed one in `search`.

    Attributes
    ----------
    trace_ : ndarray
        The best objective, the sum of -log(1 - partial correlation²), after each iteration of
        the last search.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, Algorithm 3.1 and equation
      3.3.

    Examples
    --------
    >>> from skvine.structure import MCTS, random_correlation
    >>> search = MCTS(n_iter=300)
    >>> search.search(random_correlation(6, random_state=0), truncation=2).truncation
    2
    >>> search.trace_.shape
    (300,)
    """

    def __init__(
        self,
        n_iter: int = 5000,
        first_play_urgency: float = 1.0,
        progressive_bias: float = 0.1,
        max_time: float | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_iter = n_iter
        self.first_play_urgency = first_play_urgency
        self.progressive_bias = progressive_bias
        self.max_time = max_time
        self.random_state = random_state

    def _check(self) -> None:
        check_integer("n_iter", self.n_iter, 1)
        check_number("first_play_urgency", self.first_play_urgency, 0)
        check_number("progressive_bias", self.progressive_bias, 0)
        check_number("max_time", self.max_time, 0, strict=True, also=[None])
        as_generator(self.random_state)

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        if self.n_iter * start.n_vertices * n_trees > MAX_SEARCH_STEPS and self.max_time is None:
            raise ValueError(
                f"n_iter times columns times trees is over the limit of {MAX_SEARCH_STEPS:,}. "
                "Lower n_iter or truncation, or set max_time."
            )
        deadline = monotonic() + (self.max_time or math.inf)
        tree = _SearchTree(start, n_trees, self.first_play_urgency, self.progressive_bias, rng)
        trace = []
        for _ in range(self.n_iter):
            tree.iterate()
            trace.append(tree.best.objective)
            if tree.root.exhausted or monotonic() > deadline:
                break
        self.trace_ = np.array(trace)
        return tree.best


class _State:
    """Whole trees, and the edges chosen so far for the next, as places among its candidates."""

    __slots__ = ("chosen", "exhausted", "moves", "next_move", "reward", "vine", "visits")

    def __init__(self, vine: PartialVine, chosen: frozenset[int]) -> None:
        self.vine, self.chosen = vine, chosen
        self.visits, self.reward, self.exhausted = 0, 0.0, False
        self.moves: list[_Move] = []
        # The untried edge with the largest gain; -1 until it is needed, None if all are tried.
        self.next_move: int | None = -1

    def edges(self) -> Array:
        return self.vine.candidates[0][:, sorted(self.chosen)]

    def joined(self) -> Array:
        joined = np.zeros(self.vine.n_vertices, dtype=bool)
        joined[self.vine.owner[self.edges()]] = True
        return joined

    def advance(self) -> None:
        """Find the next untried move. As in Prim's algorithm, the edges stay connected."""
        assert self.next_move is not None
        first = self.next_move + 1
        candidates = self.vine.candidates[0][:, first:]
        ends = self.joined()[self.vine.owner[candidates]]
        usable = (ends[0] != ends[1]) | (not self.chosen)
        if len(self.chosen) < self.vine.n_early_edges:
            usable &= self.vine.early[candidates].all(axis=0)
        allowed = np.flatnonzero(usable)
        self.next_move = first + int(allowed[0]) if len(allowed) else None


class _Move:
    __slots__ = ("child", "gain", "visits")

    def __init__(self, child: _State, gain: float) -> None:
        self.child, self.gain, self.visits = child, gain, 0


class _SearchTree:
    def __init__(
        self,
        start: PartialVine,
        n_trees: int,
        urgency: float,
        bias: float,
        rng: np.random.Generator,
    ) -> None:
        self.n_trees, self.urgency, self.bias, self.rng = n_trees, urgency, bias, rng
        self.scale = -2 * float(np.log(start.vectors.diagonal()).sum())
        self.root, self.best = _State(start, frozenset()), start.completed(n_trees)
        self.transpositions: dict[tuple[PartialVine, frozenset[int]], _State] = {}

    def iterate(self) -> None:
        """Select, expand, roll out and back up."""
        path = [self.root]
        while path[-1].visits and not path[-1].exhausted:
            move = self._select(path[-1])
            if move is None:
                path[-1].exhausted = True
                return
            move.visits += 1
            path.append(move.child)
        reward = self._roll_out(path[-1])
        for state in path:
            state.visits += 1
            state.reward += reward

    def _select(self, state: _State) -> _Move | None:
        if state.next_move == -1:
            state.advance()
        best, best_value = None, -math.inf
        if state.next_move is not None:
            gain = float(state.vine.candidates[1][state.next_move])
            if len(state.moves) < state.visits**_WIDENING:
                bonus = self.urgency + self.bias * gain
                best_value = state.reward / state.visits + self.scale * bonus
        # Vine UCT: Chang (2019), equation 3.3.
        spread = 2 * math.log(state.visits)
        for move in state.moves:
            child = move.child
            if not child.exhausted:
                bonus = min(math.sqrt(spread / move.visits), self.urgency)
                bonus += self.bias * move.gain / (child.visits + 1)
                value = child.reward / child.visits + self.scale * bonus
                if value > best_value:
                    best, best_value = move, value
        if best is None and state.next_move is not None:
            best = _Move(self._child(state.vine, state.chosen | {state.next_move}), gain)
            state.moves.append(best)
            state.advance()
        return best

    def _child(self, vine: PartialVine, chosen: frozenset[int]) -> _State:
        if (vine, chosen) not in self.transpositions:
            state = _State(vine, chosen)
            if len(chosen) == vine.n_vertices - 1:
                state = _State(vine.extend(state.edges()), frozenset())
            # Given the others, the best last tree is the greedy one.
            state.exhausted = len(state.vine.trees) >= self.n_trees - 1
            self.transpositions[vine, chosen] = state
        return self.transpositions[vine, chosen]

    def _roll_out(self, state: _State) -> float:
        vine = state.vine
        if state.chosen:
            rest = vine.random_edges(self.rng, state.joined())
            vine = vine.extend(np.hstack([state.edges(), rest]))
        while len(vine.trees) < self.n_trees - 1:
            vine = vine.extend(vine.random_edges(self.rng))
        vine = vine.completed(self.n_trees)
        if vine.objective > self.best.objective + 1e-12:
            self.best = vine
        return float(vine.objective)
