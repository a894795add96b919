"""Normal draws from a scrambled Sobol sequence.

The points are those of `scipy.stats.qmc.Sobol`, whose import takes longer than a small analysis.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from network_store.model.network import Floats

_BITS = 30
# For each dimension after the first: a primitive polynomial as a binary number, and the initial
# direction numbers. They are from Joe and Kuo, SIAM J. Sci. Comput. 2008, 30, 2635.
_JOE_KUO = """
3 1; 7 1 3; 11 1 3 1; 13 1 1 1; 19 1 1 3 3; 25 1 3 5 13; 37 1 1 5 5 17; 41 1 1 5 5 5;
47 1 1 7 11 19; 55 1 1 5 1 1; 59 1 1 1 3 11; 61 1 3 5 5 31; 67 1 3 3 9 7 49; 91 1 1 1 15 21 21;
97 1 3 1 13 27 49; 103 1 1 1 15 7 5; 109 1 3 1 15 13 25; 115 1 1 5 5 19 61;
131 1 3 7 11 23 15 103; 137 1 3 7 13 13 15 69; 143 1 1 3 13 7 35 63; 145 1 3 5 9 1 25 53;
157 1 3 1 13 9 35 107; 167 1 3 1 5 27 61 31; 171 1 1 5 11 19 41 61; 185 1 3 5 3 3 13 69;
191 1 1 7 13 1 19 1; 193 1 3 7 5 13 19 59; 203 1 1 3 9 25 29 41; 211 1 3 5 13 23 1 55;
213 1 3 7 3 13 59 17; 229 1 3 1 3 5 53 69; 239 1 1 5 5 23 33 13; 241 1 1 7 7 1 61 123;
247 1 1 7 9 13 61 49; 253 1 3 3 5 3 55 33; 285 1 3 1 15 31 13 49 245;
299 1 3 5 15 31 59 63 97; 301 1 3 1 11 11 11 77 249
""".split(";")  # noqa: SIM905


def sobol_normals(size: int, samples: int, seed: list[int]) -> Floats:
    """Return [draw, sample]. The samples are most even if their number is a power of two.

    Beyond 40 draws, pairs of them would be strongly correlated, so those are plain random ones.
    """
    from scipy.special import ndtri

    generator = np.random.default_rng(seed)
    if size > len(_JOE_KUO) + 1:
        return generator.standard_normal((samples, size)).T
    points = _scrambled_points(size, samples, generator.spawn(1)[0]) + 2.0**-31  # never 0
    return np.asarray(ndtri(points).T)


def _scrambled_points(size: int, samples: int, generator: np.random.Generator) -> Floats:
    """Apply Matousek's linear scrambling and a digital shift, and go in Gray code order."""
    places = 1 << np.arange(_BITS)
    shift = generator.integers(2, size=(size, _BITS), dtype=np.uint32) @ places
    random = generator.integers(2, size=(size, _BITS, _BITS), dtype=np.uint32)
    mixing = np.tril(random, -1) + np.eye(_BITS, dtype=int)
    digits = (_direction_numbers()[:size, :, None] & places[::-1]) > 0
    directions = (digits @ mixing.transpose(0, 2, 1) % 2) @ places[::-1]
    index = np.arange(1, samples)
    lowest_bit = np.bitwise_count((index & -index) - 1)
    steps = np.vstack([shift, directions[:, lowest_bit].T])
    return np.asarray(np.bitwise_xor.accumulate(steps) / 2.0**_BITS)


@cache
def _direction_numbers() -> NDArray[np.int64]:
    """Return [dimension, bit], by the recurrence of Bratley and Fox."""
    rows = [[1] * _BITS]
    for entry in _JOE_KUO:
        polynomial, *row = map(int, entry.split())
        degree = len(row)
        while len(row) < _BITS:
            following = row[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    following ^= row[-back] << back
            row.append(following)
        rows.append(row)
    return np.asarray(np.array(rows) << np.arange(_BITS)[::-1])
