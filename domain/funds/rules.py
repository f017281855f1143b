"""The parameters of the regulations. Their values and sections are in rulebook.toml."""

from typing import Annotated, Literal

from msgspec import Meta

from madad.domain.parameters import Count, Digits, Percent, Rules

FUNDS_SCOPE = "Funds"


class FundRules(Rules, frozen=True, kw_only=True):
    text: Literal["current", "1999", 1999]
    short_period_months: Annotated[int, Meta(ge=0, le=120)]
    substitution_percent: Percent
    adjustment_days: Count
    first_offer_price: Annotated[float, Meta(gt=0, le=1e9)]
    max_price_age_days: Count
    return_decimals: Digits
