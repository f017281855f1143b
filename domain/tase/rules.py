"""The parameters of chapter A. Their values and sections are in rulebook.toml."""

from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta

from madad.domain.kinds.filings import NOTICE_NAMES, SECURITY_TYPES
from madad.domain.kinds.governance import REMOVAL_GROUNDS
from madad.domain.parameters import (
    Amount,
    Cap,
    Count,
    Country,
    Digits,
    Month,
    Percent,
    Ratio,
    Rules,
    SelectionRules,
    require,
    require_among,
)

EXCHANGE, TAMAR, RIMON = "TASE", "Tamar", "Rimon"
UNIVERSES = (TAMAR, RIMON)


class ExchangeRules(Rules, frozen=True, kw_only=True):
    update_months: Annotated[tuple[Month, ...], Meta(min_length=1)]
    rebalance_months: Annotated[tuple[Month, ...], Meta(min_length=1)]
    fast_track_months: tuple[Month, ...]
    record_weeks: Annotated[int, Meta(ge=0, le=3)]
    exchanges_abroad: tuple[Literal["us", "london"], ...]
    float_months: Annotated[tuple[Month, ...], Meta(min_length=1)]
    max_move_days: Count
    notice_days: Count
    share_types: tuple[str, ...]
    eligibility_days: Count
    seasoned_after: Literal["update", "rebalancing"]
    average_days: Annotated[int, Meta(ge=1, le=250)]
    median_months: Annotated[int, Meta(ge=1, le=36)]
    nostro_limit: Percent
    zero_exit_grounds: tuple[str, ...]
    climbing_cap_start: Cap
    climbing_cap_step: Cap
    climbing_cap_unless_in: str
    rights_discount: Percent
    float_step: Cap
    float_brackets: tuple[Cap, ...]
    liquidity_bounds: Annotated[tuple[Cap, ...], Meta(min_length=1, max_length=26)]
    liquidity_ratios: tuple[Ratio, ...]
    liquidity_step: Count
    enter_at_last_bracket: bool
    factor_floor: Ratio
    zero_factor_notices: tuple[str, ...]
    half_factor_notices: tuple[str, ...]
    decimals: Digits
    rounded_weights_in_exports: bool = False
    """The `rounded_weights` of an index whose composition came from TASE's export."""

    def __post_init__(self) -> None:
        updates = set(self.update_months)
        require(set(self.rebalance_months) <= updates, "rebalance_months must be among update_months")
        require(set(self.fast_track_months) <= updates, "fast_track_months must be among update_months")
        for name in ("liquidity_bounds", "float_brackets"):
            steps = getattr(self, name)
            require(
                not steps or (steps[-1] == 100 and all(a < b for a, b in pairwise(steps))), f"{name} must rise to 100"
            )
        require(len(self.liquidity_ratios) == len(self.liquidity_bounds), "each of liquidity_bounds needs its ratio")
        require_among(
            self,
            share_types=SECURITY_TYPES,
            zero_exit_grounds=REMOVAL_GROUNDS,
            zero_factor_notices=NOTICE_NAMES,
            half_factor_notices=NOTICE_NAMES,
        )


class TamarRules(Rules, frozen=True, kw_only=True):
    float_to_stay: Percent
    float_to_enter: Percent
    float_value_to_stay: Amount
    float_value_to_enter: Amount
    average_price_to_stay: Amount
    average_price_to_enter: Amount
    min_close: Amount
    maintenance_days: Count
    capital_jump: Amount
    capital_jump_days: Count
    spac_days: Count


class RimonRules(Rules, frozen=True, kw_only=True):
    market_cap_rank: Count
    liquidity_rank: Count
    israeli_only: bool
    fast_track_rank: Count

    def refers_to(self) -> tuple[str, ...]:
        return (TAMAR,)


class IndexRules(SelectionRules, frozen=True, kw_only=True):
    """A zero or an empty value switches a rule off."""

    universe: str = ""
    union_of: tuple[str, ...] = ()
    excluding: tuple[str, ...] = ()
    rebalance_months: tuple[Month, ...] = ()
    israeli_only: bool = False
    incorporated_in: tuple[Country, ...] = ()
    sectors: tuple[str, ...] = ()
    excluded_sectors: tuple[str, ...] = ()
    min_float: Percent = 0
    min_float_young: Percent = 0
    young_years: Annotated[int, Meta(ge=0, le=50)] = 0
    min_average_turnover: Amount = 0
    country_limit: Count = 0
    country_limits: dict[Country, Count] = {}  # noqa: RUF012 (msgspec copies an empty default)
    sub_sector_limit: Count = 0
    rank_by: Literal["market_cap", "float_market_cap"] = "market_cap"
    trim_seasoned_only: bool = False
    new_shares_on_top: bool = False
    fast_track_rank: Count = 0
    fast_track_rank_seasoned: Count = 0
    fast_track_outside_tamar: bool = False
    fill_from: str = ""
    supplement_from: str = ""
    supplement_small_value: Amount = 0
    supplement_small_weight: Percent = 0
    supplement_total_value: Amount = 0
    weight_cap_ceiling: Cap = 100
    investment_intensive: bool = False
    country_trigger: Percent = 0
    country_trigger_zeroes: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not (self.variant_of and self.has_reviews), "a variant has no universe of its own")
        require(not (self.universe and self.union_of), "an index has a universe or union_of, not both")
        require(
            not self.is_capped or self.weight_cap <= self.weight_cap_ceiling,
            f"weight_cap {self.weight_cap:g} is above weight_cap_ceiling {self.weight_cap_ceiling:g}",
        )
        require(not (self.union_of and self.size), "an index with union_of has no size")

    @property
    def has_reviews(self) -> bool:
        return bool(self.universe or self.union_of)

    @property
    def is_whole_union(self) -> bool:
        """Whether it is all of its parts' members, with no criterion of its own."""
        screens = (self.excluding, self.israeli_only, self.incorporated_in, self.sectors, self.excluded_sectors)
        limits = (self.min_float, self.country_limit, self.country_limits, self.sub_sector_limit)
        return bool(self.union_of) and not any((*screens, *limits, self.min_average_turnover))

    def refers_to(self) -> tuple[str, ...]:
        names = (self.variant_of, self.universe, *self.union_of, *self.excluding, self.fill_from, self.supplement_from)
        return tuple(name for name in names if name)
