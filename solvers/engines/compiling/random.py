"""A random generator whose whole state is one word in an array."""

import numpy as np

from solvers.engines.compiling.jit import Array, inline, kernel

_MULTIPLIER = np.uint64(6364136223846793005)  # Knuth's MMIX generator; only its high half is used
_INCREMENT = np.uint64(1442695040888963407)


def new_generator(seed: int, stream: int = 0) -> Array:
    """Generators of different seeds, or of different streams of one seed, are unrelated."""
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)


@inline
def draw(generator: Array) -> int:
    """32 random bits, as a signed integer."""
    generator[0] = generator[0] * _MULTIPLIER + _INCREMENT
    return np.int64(generator[0] >> np.uint64(32))  # type: ignore[return-value]


@kernel
def below(generator: Array, bound: int) -> int:
    """A number from 0 to `bound - 1`, for a bound of at most 2^31."""
    return (draw(generator) * bound) >> 32


@kernel
def uniform(generator: Array) -> float:
    """A number in [0, 1)."""
    return draw(generator) / 2.0**32
