"""The types that rule parameters are made of."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Literal, TypeVar

from msgspec import Meta, Struct

from madad.domain.weighting import WEIGHTINGS

R = TypeVar("R", bound="Rules")

Percent = Annotated[float, Meta(ge=0, le=100)]
Cap = Annotated[float, Meta(gt=0, le=100)]
Ratio = Annotated[float, Meta(gt=0, le=1)]
Amount = Annotated[float, Meta(ge=0, le=1e18)]
Count = Annotated[int, Meta(ge=0, le=10_000)]
Digits = Annotated[int, Meta(ge=0, le=10)]
Month = Annotated[int, Meta(ge=1, le=12)]
Country = Annotated[str, Meta(pattern="^[A-Z]{2}$")]


class Rules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The parameters of one scope on one day. Values that contradict each other raise ValueError."""

    def refers_to(self) -> tuple[str, ...]:
        """The other scopes that must be worked out first."""
        return ()


class LevelRules(Rules, frozen=True, kw_only=True):
    """What any index has. An index with no more than this is computed from its recorded compositions."""

    formula: Literal["gross_total_return", "net_total_return", "price"] = "gross_total_return"
    variant_of: str = ""
    """Another index, whose holdings this one shares under its own formula."""
    base_date: date | None = None
    base_level: Annotated[float, Meta(gt=0, le=1e12)] | None = None
    level_decimals: Digits = 2
    weight_decimals: Digits = 5
    rounded_weights: bool | None = None
    """Whether the level is computed from the weights at `weight_decimals`, not renormalised (ch. A, 13).

    Where it is not set, a variant follows its index, and any other index `TASE.rounded_weights_in_exports`.
    """

    def __post_init__(self) -> None:
        require((self.base_date is None) == (self.base_level is None), "base_date and base_level go together")


class SelectionRules(LevelRules, frozen=True, kw_only=True):
    """What an index has that ranks its members and weights them by `weighting`. A zero switches a rule off."""

    size: Count = 0
    entry_rank: Count = 0
    exit_rank: Count = 0
    weighting: str = "capped"
    weight_cap: Cap = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.weighting in WEIGHTINGS, f'weighting "{self.weighting}" is not one of: {", ".join(WEIGHTINGS)}')
        require(self.entry_rank <= self.size, f"entry_rank {self.entry_rank} is above size {self.size}")
        is_below = not self.exit_rank or self.exit_rank > self.size > 0
        require(is_below, f"exit_rank {self.exit_rank} is not above size {self.size}")

    @property
    def is_capped(self) -> bool:
        return WEIGHTINGS[self.weighting].is_capped


RULES_BY_UNIVERSE: dict[str, type[Rules]] = {}
"""An index whose `universe` is none of these is reviewed under TASE's chapter A."""


def rules_of_universe(universe: str) -> Callable[[type[R]], type[R]]:
    """Declares the parameters that a rulebook may set for an index with this `universe`."""

    def declare(rules: type[R]) -> type[R]:
        RULES_BY_UNIVERSE[universe] = rules
        return rules

    return declare


def require_among(rules: Rules, **known: tuple[str, ...]) -> None:
    for name, allowed in known.items():
        require(set(getattr(rules, name)) <= set(allowed), f"{name} must be among {', '.join(allowed)}")


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
