"""The criteria of Tamar and Rimon, and the fast track into them (ch. A, 3.e, 3.f, 4 and 6.a.6)."""

from dataclasses import dataclass

import numpy as np

from madad.domain.criteria import Criteria, Test, places
from madad.domain.numbers import Floats, Mask, Texts
from madad.domain.tase.rules import RimonRules, TamarRules
from madad.domain.tase.shares import Shares

VALUE = ("prices", "capital")
FLOAT = ("holdings", "free_float", "capital")


@dataclass(frozen=True)
class Standing:
    """Where each share stands before the review."""

    is_constituent: Mask
    is_excluded: Mask
    jump_is_waived: Mask
    lowest_close: Floats
    """On the record dates since the last rebalancing, while a constituent."""


def listed_shares(shares: Shares, eligibility_days: int) -> Criteria:
    criteria = Criteria(np.ones(len(shares.count), dtype=np.bool_))
    criteria.add(Test("is a share", "TASE.share_types", shares.is_share, shares.type, inputs=("securities",)))
    criteria.add(
        Test("is not delisted or taken over", "6.a", ~shares.is_gone, inputs=("trading_status", "corporate_actions"))
    )
    criteria.at_least(
        "days since listing", shares.days_listed, eligibility_days, "TASE.eligibility_days", ("securities",)
    )
    return criteria


def tamar_criteria(shares: Shares, standing: Standing, rules: TamarRules, eligibility_days: int) -> Criteria:
    criteria = listed_shares(shares, eligibility_days)
    stays = shares.is_new | standing.is_constituent

    def threshold(name: str) -> tuple[Floats, Texts]:
        to_stay, to_enter = f"{name}_to_stay", f"{name}_to_enter"
        parameters = np.array([to_enter, to_stay], dtype=np.object_)[stays.astype(np.int64)]
        return np.where(stays, getattr(rules, to_stay), getattr(rules, to_enter)), parameters

    status = ("trading_status",)
    criteria.add(Test("is not suspended", "3.e.6", shares.status != "suspended", shares.status, inputs=status))
    criteria.add(Test("is on the main list", "3.e.7", shares.status == "main", shares.status, inputs=status))
    criteria.at_least("free float", shares.free_float, *threshold("float"), FLOAT)
    criteria.at_least(
        "float-adjusted average value", shares.float_market_cap, *threshold("float_value"), VALUE + FLOAT[:2]
    )
    criteria.at_least("average price", shares.average_price, *threshold("average_price"), ("prices",))
    criteria.at_least("closing price", shares.close, rules.min_close, "min_close", ("prices",))
    lowest = standing.lowest_close
    criteria.at_least(
        "lowest close on an earlier record date", lowest, rules.min_close, "min_close", applies=~np.isnan(lowest)
    )
    criteria.add(Test("is not excluded by the committee", "3.e.5", ~standing.is_excluded, inputs=("decisions",)))
    returned = shares.days_since_maintenance
    criteria.at_least(
        "days back on the main list", returned, rules.maintenance_days, "maintenance_days", status, ~np.isnan(returned)
    )
    growth = shares.capital_growth
    criteria.add(
        Test(
            "growth of listed capital",
            "capital_jump",
            (growth < rules.capital_jump) | standing.jump_is_waived,
            growth,
            "under",
            rules.capital_jump,
            ("capital", "decisions"),
            np.isnan(growth),
            applies=~stays,
        )
    )
    merged = shares.days_since_spac_merger
    criteria.add(
        Test(
            "days since the SPAC took on a business",
            "spac_days",
            merged >= rules.spac_days,
            merged,
            "at least",
            rules.spac_days,
            ("securities", "notices"),
            applies=shares.is_spac,
        )
    )
    return criteria


def rimon_criteria(shares: Shares, tamar: Mask, rimon: Mask, is_excluded: Mask, rules: RimonRules) -> Criteria:
    criteria = Criteria(np.ones(len(tamar), dtype=np.bool_))
    criteria.add(Test("is in Tamar", "3.f.1", tamar))
    criteria.needs("average value", shares.market_cap, VALUE)
    criteria.needs("median turnover", shares.median_turnover, ("prices",))
    criteria.needs("median velocity (volume)", shares.median_velocity, VALUE)
    criteria.within(
        "rank by average value",
        places(tamar, shares.market_cap, rimon),
        rules.market_cap_rank,
        "market_cap_rank",
        VALUE,
    )
    liquidity = np.fmin(places(tamar, shares.median_turnover, rimon), places(tamar, shares.median_velocity, rimon))
    criteria.within(
        "better rank by median turnover or velocity", liquidity, rules.liquidity_rank, "liquidity_rank", VALUE
    )
    if rules.israeli_only:
        criteria.add(Test("is an Israeli share", "israeli_only", ~shares.is_foreign, inputs=("decisions",)))
    criteria.add(Test("is not excluded by the committee", "3.g.2", ~is_excluded, inputs=("decisions",)))
    return criteria


def fast_track(shares: Shares, criteria: Criteria, candidates: Mask, rimon: Mask, rules: RimonRules) -> Mask:
    """Of the candidates that meet Rimon's criteria, those among its largest shares. Nobody leaves (ch. A, 4.a)."""
    qualified = criteria.settled() & candidates
    ranks = places((rimon & ~np.isnan(shares.market_cap)) | qualified, shares.market_cap, rimon)
    criteria.within(
        "rank by average value in Rimon, for the fast track", ranks, rules.fast_track_rank, "fast_track_rank", VALUE
    )
    return criteria.passing & candidates
