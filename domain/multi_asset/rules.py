"""The parameters of the methodology. Their values and sections are in rulebook.toml."""

from typing import Annotated, Literal

from msgspec import Meta

from madad.domain.kinds.bonds import LINKAGES, RATE_TYPES, STRUCTURES
from madad.domain.kinds.filings import SECURITY_TYPES
from madad.domain.multi_asset import ratings
from madad.domain.parameters import (
    Amount,
    Cap,
    Count,
    Country,
    LevelRules,
    Percent,
    Rules,
    require,
    require_among,
    rules_of_universe,
)

MULTI_ASSET = "Multi-Asset"
Years = Annotated[int, Meta(ge=0, le=50)]


class UniverseRules(Rules, frozen=True, kw_only=True):
    record_days: Annotated[int, Meta(ge=0, le=12)]
    price_days: Annotated[int, Meta(ge=1, le=250)]
    excluded_types: tuple[str, ...]
    min_float_value_usd: Amount
    min_float: Percent
    loss_years: Years
    parent_sectors: tuple[str, ...]
    havens: tuple[Country, ...]
    rating_rule: Literal["lower", "higher"]
    turnover_measure: Literal["median", "mean"]
    turnover_days: Annotated[int, Meta(ge=1, le=750)]

    def __post_init__(self) -> None:
        require_among(self, excluded_types=SECURITY_TYPES)


@rules_of_universe(MULTI_ASSET)
class MultiAssetRules(LevelRules, frozen=True, kw_only=True):
    """A zero or an empty value switches a rule off."""

    universe: str = MULTI_ASSET
    share_types: tuple[str, ...] = ("share",)
    bond_types: tuple[str, ...] = ("corporate_bond",)
    listed_in: tuple[Country, ...] = ()
    currencies: tuple[Annotated[str, Meta(pattern="^[A-Z]{3}$")], ...] = ()
    countries: tuple[Country, ...] = ()
    supervised_only: bool = False
    sectors: tuple[str, ...] = ()
    structures: tuple[str, ...] = ()
    rate_types: tuple[str, ...] = ()
    linkages: tuple[str, ...] = ()
    years_to_enter: Years = 0
    years_to_stay: Years = 0
    must_trade_at_next_update: bool = False
    min_rating: str = ""
    bond_value_to_enter: Amount = 0
    bond_value_to_stay: Amount = 0
    min_float_value: Amount = 0
    min_float: Percent = 0
    min_turnover: Amount = 0
    share_weight: Annotated[float, Meta(gt=0, lt=100)] = 20
    weight_cap: Cap = 100
    weight_floor: Percent = 0
    issuer_cap: Cap = 100
    drift_weight: Percent = 0
    drift_value: Amount = 0
    alert_securities: Count = 0
    alert_issuers: Count = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.universe == MULTI_ASSET, f"universe must stay {MULTI_ASSET}")
        require(self.weight_floor <= self.weight_cap, "weight_floor is above weight_cap")
        require(
            not self.min_rating or ratings.place("maalot", self.min_rating) is not None,
            "min_rating is not on Maalot's scale",
        )
        require_among(
            self,
            share_types=SECURITY_TYPES,
            bond_types=SECURITY_TYPES,
            structures=STRUCTURES,
            rate_types=RATE_TYPES,
            linkages=LINKAGES,
        )
