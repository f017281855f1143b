"""Array types and the rules' rounding."""

from typing import overload

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Days = NDArray[np.datetime64]
Texts = NDArray[np.object_]

AGOROT_PER_SHEKEL = 100

# A decimal half such as 2.675 lies just under the half in binary. Adding some tens of units in the last
# place lifts it back, and is far too little to move a figure that is truly below the half.
_BINARY_SLACK = 1 + 8e-15


@overload
def round_half_up(values: float, decimals: int = 0) -> float: ...
@overload
def round_half_up(values: Floats, decimals: int = 0) -> Floats: ...
def round_half_up(values: Floats | float, decimals: int = 0) -> Floats | float:
    """Round halves away from zero (ch. A, 13)."""
    if not decimals:
        whole: Floats = np.trunc(values * _BINARY_SLACK + np.copysign(0.5, values)) + 0.0
        return whole
    scale = 10.0**decimals
    rounded: Floats = np.copysign(np.floor(np.abs(values) * scale * _BINARY_SLACK + 0.5), values) / scale
    return rounded + 0.0  # -0.0 becomes 0.0


def is_within(difference: Floats | float, tolerance: Floats | float) -> Mask:
    """A difference that equals its tolerance is within it, whichever way binary arithmetic rounds the two."""
    return np.asarray(np.abs(difference) <= tolerance + 1e-9)


def plain(value: float, decimals: int = 5) -> str:
    """A number for a sentence: thousands separated, and no trailing zeros."""
    if np.isnan(value):
        return "unknown"
    decimals = min(decimals, max(13 - len(f"{abs(value):.0f}"), 0))
    text = f"{round_half_up(value, decimals):,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
