"""Random numbers: one independent stream for each purpose, all from the user's seed."""

import zlib

import numpy as np


def generator(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """The same arguments give the same numbers, whichever process asks and in whatever order."""
    key = (zlib.crc32(purpose.encode()), *position)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
