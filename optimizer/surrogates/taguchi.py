"""The orthogonal array L16(4⁵), and main effects."""

import numpy as np

from optimizer.common import Floats, Ints

_TIMES_TWO, _TIMES_THREE = np.array([0, 2, 3, 1]), np.array([0, 3, 1, 2])  # in the field of four elements


def l16() -> Ints:
    """[design, factor] → level. Any two columns hold each pair of levels once."""
    first, second = np.divmod(np.arange(16), 4)
    return np.stack([first, second, first ^ second, _TIMES_TWO[first] ^ second, _TIMES_THREE[first] ^ second], axis=1)


def main_effects(response: Floats, factors: int) -> Floats:
    """[factor, level] → the mean response of the designs with that level."""
    return np.array([np.bincount(levels, response) / 4 for levels in l16().T[:factors]])
