"""What a model needs if its results are not to depend on which member is called s."""

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError


def _same(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-9)


def distinct_columns(x: Floats) -> tuple[int, ...]:
    """The columns of `x` that repeat no earlier one."""
    kept: list[int] = []
    for column in range(x.shape[1]):
        if not any(_same(x[:, column], x[:, earlier]) for earlier in kept):
            kept.append(column)
    return tuple(kept)


def require_mirror(stage: int, part: str, original: Floats, mirrored: Floats) -> None:
    """Refuse a formula whose columns change when the members are exchanged."""
    if _same(original, mirrored):
        return
    remedy = {
        "blip_r": "Write it as blip_s, term for term, with _s and _r exchanged.",
        "propensity": "Use the member's own `x` or the household's `x_h`.",
    }.get(part, "Use household columns such as `x_h`.")
    raise PathdtrError(f"Stage {stage}: {part} is not symmetric in the two members. {remedy}")
