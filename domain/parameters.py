"""The types that rule parameters are made of."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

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


def require_among(rules: Rules, **known: tuple[str, ...]) -> None:
    for name, allowed in known.items():
        require(set(getattr(rules, name)) <= set(allowed), f"{name} must be among {', '.join(allowed)}")


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
