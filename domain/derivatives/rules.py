"""The parameters of chapters B and C. Their values and sections are in rulebook.toml."""

from typing import Annotated, Literal

from msgspec import Meta

from madad.domain.parameters import Amount, Count, LevelRules, Rules

VTA35, DERIVATIVES = "VTA35", "Derivatives"
Positive = Annotated[float, Meta(gt=0, le=1e12)]
Several = Annotated[int, Meta(ge=1, le=1000)]
TimeOfDay = Annotated[str, Meta(pattern=r"^(([01]\d|2[0-3]):[0-5]\d)?$")]
"""In Israel, or empty if none is set."""


class VolatilityRules(LevelRules, frozen=True, kw_only=True):
    underlying: str
    target_days: Several
    min_days: Count
    weekly_near_series: bool
    shekels_a_point: Positive
    max_spread_ticks: Amount
    step_seconds: Several
    rounded_steps: bool
    closing_minutes: Several
    closing_time: TimeOfDay


class SettlementRules(Rules, frozen=True, kw_only=True):
    rimon_series: tuple[str, ...]
    index_contract_size: Positive
    currency_multiplier: Positive
    fluctuation_coefficient: Positive
    euro_samples: Annotated[int, Meta(ge=3, le=1000)]
    euro_sampling_time: TimeOfDay = ""
    euro_interim_sampling_time: TimeOfDay = ""
    last_trades: Several
    min_contracts: Count
    shekel_rounding: Literal["contract", "price", "none"]
    bill_months: Annotated[int, Meta(ge=1, le=12)]
    bill_yield: Literal["compound", "simple"]
    share_index: str
    share_months: Annotated[int, Meta(ge=1, le=36)]
    min_turnover: Amount
    min_trades: Amount
    bond_reference_months: Annotated[int, Meta(ge=1, le=12)]
    min_bond_value: Amount
    bond_years_to_list: Amount
    bond_years_to_stay: Amount
