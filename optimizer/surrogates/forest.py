"""A fitted random forest as flat arrays, walked in Numba. It predicts exactly what scikit-learn does."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Floats, Ints
from optimizer.compiling import compiled

# The right child follows the left. A leaf is its own left child, with a threshold that nothing exceeds.
_NODE = np.dtype([("threshold", np.float32), ("feature", np.uint32), ("left", np.uint32)])


@dataclass(frozen=True)
class Forest:
    nodes: NDArray[np.void]
    values: Floats
    roots: NDArray[np.uint32]

    @classmethod
    def from_fitted(cls, model: Any) -> Self:
        trees = [estimator.tree_ for estimator in model.estimators_]
        ends = np.cumsum([tree.node_count for tree in trees])
        roots = np.concatenate(([0], ends[:-1])).astype(np.uint32)
        nodes, values = np.empty(ends[-1], _NODE), np.empty(ends[-1])
        for tree, root in zip(trees, roots.tolist(), strict=True):
            is_split = tree.children_left >= 0
            splits = np.flatnonzero(is_split)
            place = np.full(tree.node_count, root)
            place[tree.children_left[splits]] += 1 + 2 * np.arange(len(splits))
            place[tree.children_right[splits]] += 2 + 2 * np.arange(len(splits))
            nodes["threshold"][place] = np.where(is_split, _rounded_down(tree.threshold), np.inf)
            nodes["feature"][place] = np.where(is_split, tree.feature, 0)
            nodes["left"][place] = np.where(is_split, place[tree.children_left], place)
            values[place] = tree.value[:, 0, 0]
        return cls(nodes, values, roots)

    def thinned(self, trees: int, rng: np.random.Generator) -> Self:
        return replace(self, roots=rng.choice(self.roots, trees, replace=False))

    def by_tree(self, policies: Ints) -> Floats:
        """[tree, policy]"""
        leaves = np.empty((len(self.roots), len(policies)))
        room = np.empty((2, len(policies)), np.uint32)
        _walk(self.nodes, self.values, self.roots, np.ascontiguousarray(policies, np.float32), leaves, room)
        return leaves

    def predict(self, policies: Ints) -> Floats:
        _add_up(self.by_tree(policies), total := np.zeros(len(policies)))
        return total / len(self.roots)


def _rounded_down(thresholds: Floats) -> NDArray[np.float32]:
    """scikit-learn compares single-precision inputs with double thresholds; this gives the same answers."""
    single = thresholds.astype(np.float32)
    return np.where(single > thresholds, np.nextafter(single, np.float32(-np.inf)), single)


@compiled
def _walk(
    nodes: NDArray[Any], values: Floats, roots: NDArray[Any], rows: NDArray[Any], leaves: Floats, room: NDArray[Any]
) -> None:
    """All rows go down a tree together, a level at a time, so that their loads overlap and no branch is missed.

    `walking` lists the rows that have not reached a leaf. Indices are unsigned, which spares a check for negative ones.
    """
    at, walking = room[0], room[1]
    for tree in range(len(roots)):
        for row in range(len(rows)):
            at[row], walking[row] = roots[tree], row
        count = np.uint64(len(rows))
        while count:
            still = np.uint64(0)
            for place in range(count):
                walker = walking[place]
                here = at[walker]
                node = nodes[here]
                child = np.uint32(node.left + np.uint32(rows[walker, node.feature] > node.threshold))
                at[walker], walking[still] = child, walker
                still += np.uint64(child != here)
            count = still
        for row in range(len(rows)):
            leaves[tree, row] = values[at[row]]


@compiled
def _add_up(leaves: Floats, total: Floats) -> None:
    """Adds the trees in order, as scikit-learn does."""
    for tree in range(len(leaves)):
        for row in range(len(total)):
            total[row] += leaves[tree, row]
