"""Where the boxes of a tree's nodes and edge labels go, so that none touches another."""

from collections.abc import Sequence

import numpy as np

from .._utils.typing import Array

# A label lies this far from an edge's parent to its child: nearer the child, where there is room.
_ALONG = 0.56
# The drawing is tried at these turns and flattenings, since boxes are wider than they are tall.
_TURNS, _FLATTENINGS = np.radians(np.arange(0, 180, 7.5)), (1.0, 0.7, 0.5, 0.35, 0.25)
# A path reads best as a level line, which is worth this much more room, if it fits a page this
# many points wide.
_LEVEL_BONUS, _PAGE = 1.5, 800
# Points along an edge that must stay out of others' boxes.
_PROBES = np.linspace(0, 1, 18)[1:-1]


def lay_out(parents: Sequence[int], sizes: Array, aspect: float) -> tuple[Array, Array]:
    """The centres of the boxes, and the width and height of the whole, which starts at (0, 0).

    Node 0 is the root, and any other follows its parent. `sizes` has the width and height of each
    node, then of the label that leads to each but the root. The result is the one that can be
    drawn largest in a frame whose width is `aspect` times its height.
    """
    nodes, n_nodes = _equal_angles(parents), len(parents)
    ups, children = np.array(parents[1:]), np.arange(1, n_nodes)
    starts, spans = nodes[ups], nodes[children] - nodes[ups]
    boxes = np.vstack([nodes, starts + _ALONG * spans])
    probes = (starts[:, None] + _PROBES[:, None] * spans[:, None]).reshape(-1, 2)
    own = np.column_stack([ups, children, n_nodes - 1 + children]).repeat(len(_PROBES), axis=0)
    free = np.vstack(
        [np.eye(len(boxes), dtype=bool), (own[:, :, None] == range(len(boxes))).any(1)]
    )
    offsets = (np.vstack([boxes, probes])[:, None] - boxes)[~free]
    room = ((np.vstack([sizes, 0 * probes])[:, None] + sizes) / 2)[~free]
    tries = []
    for turn in _TURNS:
        for flattening in _FLATTENINGS:
            cos, sin = np.cos(turn), np.sin(turn)
            mapping = np.array([[cos, sin], [-sin, cos]]) * [1, flattening]
            # Two boxes are apart if they are so in either direction.
            scale = (room / (np.abs(offsets @ mapping) + 1e-12)).min(axis=1).max()
            centres = scale * boxes @ mapping
            centres -= (centres - sizes / 2).min(axis=0)
            tries.append((centres, (centres + sizes / 2).max(axis=0)))
    needs = []
    for centres, (width, height) in tries:
        level = np.ptp(centres[:, 1]) < 1 and width < _PAGE
        needs.append(max(width / aspect, height) / (_LEVEL_BONUS if level else 1))
    return tries[np.argmin(needs)]


def _equal_angles(parents: Sequence[int]) -> Array:
    """Edges of length 1, with a wedge for each branch by its leaves, so that no edges cross."""
    leaves = np.zeros(len(parents))
    for node in range(len(parents) - 1, 0, -1):
        leaves[node] = max(leaves[node], 1)
        leaves[parents[node]] += leaves[node]
    wedges, unused = 2 * np.pi * leaves / leaves[0], np.zeros(len(parents))
    places = np.zeros((len(parents), 2))
    for node, parent in list(enumerate(parents))[1:]:
        unused[node], angle = unused[parent], unused[parent] + wedges[node] / 2
        unused[parent] += wedges[node]
        places[node] = places[parent] + [np.cos(angle), np.sin(angle)]
    return places
