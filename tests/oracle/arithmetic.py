"""Rounding, ranking and capping."""

from decimal import ROUND_HALF_UP, Decimal

ZERO, ONE = Decimal(0), Decimal(1)
STEPS = [ONE.scaleb(-places) for places in range(20)]


def rounded(value, places=0):
    return Decimal(value).quantize(STEPS[places], ROUND_HALF_UP)


def median(values):
    ordered = sorted(values)
    return Decimal(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def ranks(values):
    """Equal values share a rank, and the next rank is skipped."""
    return {s: 1 + sum(other > value for other in values.values()) for s, value in values.items()}


def in_order(values, members=()):
    """Largest first; among equals, members and then the lower security number."""
    return sorted(values, key=lambda s: (-values[s], s not in members, int(s)))


def capped(values, caps):
    """The standardised values of 9.b.6.b, and the shares that the caps hold down."""
    held = set()
    while True:
        free = sum(value for s, value in values.items() if s not in held)
        room = 1 - sum(caps[s] for s in held)
        if free == 0 or room <= 0:
            raise ValueError(f"The caps of {len(values)} shares cannot sum to 100%.")
        total = free / room
        over = {s for s, value in values.items() if s not in held and value > caps[s] * total}
        if not over:
            return {s: caps[s] * total if s in held else value for s, value in values.items()}, held
        held |= over
