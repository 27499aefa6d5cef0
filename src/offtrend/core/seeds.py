"""Random streams that depend on what a job is, not on when or where it runs."""

import hashlib

import numpy as np


def derive_seed(seed: int, *identity: object) -> int:
    """Return a 63-bit seed made from a parent seed and the names that identify a piece of work."""
    text = "\0".join(map(str, (seed, *identity)))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def stream(seed: int, *identity: object) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *identity))
