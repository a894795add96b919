"""Random draws that depend on a label and not on the order in which they are asked for."""

import hashlib

import numpy as np


def labelled_generator(*label: object) -> np.random.Generator:
    digest = hashlib.sha256("\0".join(map(str, label)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))
