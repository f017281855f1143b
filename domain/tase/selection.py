"""How an index chooses its members (ch. A, appendices 1 to 7)."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from madad.domain.criteria import Criteria, Test, best, is_among, is_none, rank
from madad.domain.names import class_key
from madad.domain.numbers import Floats, Mask, Texts
from madad.domain.tase.rules import IndexRules
from madad.domain.tase.shares import ISRAEL, Shares
from madad.domain.tase.universes import FLOAT, VALUE
from madad.domain.times import add_months
from madad.domain.weighting import CapsTooLowError, capped_factors

_COMPANY = ("securities", "issuers")


@dataclass(frozen=True)
class Field:
    """What one index's review is given."""

    shares: Shares
    rules: IndexRules
    members: Mask
    lists: Mapping[str, Mask]
    """The coming members of the universes and indices that the rules refer to."""
    is_excluded: Mask
    fast_trackable: Mask
    """The shares that the fast track may take: new or not, as the index's rules allow."""
    reclassified: Mask
    """The shares that a change of sector takes out of another index (ch. A, 6.a.9)."""

    @property
    def values(self) -> Floats:
        return self.shares.float_market_cap if self.rules.rank_by == "float_market_cap" else self.shares.market_cap


def index_criteria(field: Field) -> Criteria:
    shares, rules = field.shares, field.rules
    criteria = Criteria(np.ones(len(field.members), dtype=np.bool_))
    if rules.union_of:
        in_a_part = np.logical_or.reduce([field.lists[name] for name in rules.union_of])
        criteria.add(Test(f"is in {' or '.join(rules.union_of)}", "union_of", in_a_part))
    else:
        criteria.add(Test(f"is in {rules.universe}", "universe", field.lists[rules.universe]))
    for name in rules.excluding:
        criteria.add(Test(f"is not in {name}", "excluding", ~field.lists[name]))
    criteria.add(Test("is not excluded by the committee", "12", ~field.is_excluded, inputs=("decisions",)))
    if rules.israeli_only:
        criteria.add(Test("is an Israeli share", "israeli_only", ~shares.is_foreign, inputs=("decisions",)))
    if rules.incorporated_in:
        country, allowed = shares.incorporated, rules.incorporated_in
        criteria.add(
            Test(
                "incorporation",
                "incorporated_in",
                is_among(country, allowed),
                country,
                "one of",
                ", ".join(allowed),
                _COMPANY,
                is_none(country),
            )
        )
    for parameter, names, is_wanted in (
        ("sectors", rules.sectors, True),
        ("excluded_sectors", rules.excluded_sectors, False),
    ):
        if names:
            is_in = shares.is_in(names)
            how = "one of" if is_wanted else "none of"
            criteria.add(
                Test(
                    "sector",
                    parameter,
                    is_in == is_wanted,
                    shares.sector,
                    how,
                    ", ".join(names),
                    _COMPANY,
                    is_none(shares.sector) & ~is_in,
                )
            )
    if rules.min_float:
        is_young = shares.listing_date > np.datetime64(add_months(shares.record_date, -12 * rules.young_years))
        rule = np.array(["min_float", "min_float_young"], dtype=np.object_)[is_young.astype(np.int64)]
        criteria.at_least(
            "free float", shares.free_float, np.where(is_young, rules.min_float_young, rules.min_float), rule, FLOAT
        )
    if rules.min_average_turnover:
        strict = Criteria(criteria.passing, copy(criteria.tests))
        strict.at_least(
            "average daily turnover",
            shares.average_turnover,
            rules.min_average_turnover,
            "min_average_turnover",
            ("prices",),
            ~shares.is_new,
        )
        if _limit_groups(strict, field).sum() >= rules.size:
            return strict
    _limit_groups(criteria, field)
    return criteria


def _limit_groups(criteria: Criteria, field: Field) -> Mask:
    """Only the largest few from one country, or from one sub-sector, are eligible."""
    shares, rules = field.shares, field.rules

    def limit(name: str, groups: Texts, most: Callable[[str], float], parameter: str) -> None:
        criteria.add(
            Test(
                name, parameter, np.ones(len(groups), dtype=np.bool_), groups, inputs=_COMPANY, unknown=is_none(groups)
            )
        )
        pool = np.flatnonzero(criteria.settled() & (groups != ISRAEL))
        criteria.needs("average value", shares.market_cap, VALUE)
        places, limits, taken = np.full(len(groups), np.nan), np.full(len(groups), np.inf), dict[str, int]()
        for share in pool[np.lexsort((~field.members[pool], -shares.market_cap[pool]))]:
            group = class_key(groups[share])
            places[share] = taken[group] = taken.get(group, 0) + 1
            limits[share] = most(groups[share])
        criteria.add(
            Test(
                f"place by value within its {name}",
                parameter,
                places <= limits,
                places,
                "at most",
                limits,
                VALUE,
                applies=np.isfinite(limits),
            )
        )

    if rules.country_limit or rules.country_limits:
        limit("country", shares.country, lambda country: _country_limit(rules, country), "country_limit")
    if rules.sub_sector_limit:
        limit("sub-sector", shares.sub_sector, lambda _: rules.sub_sector_limit, "sub_sector_limit")
    return criteria.settled()


def _country_limit(rules: IndexRules, country: str) -> float:
    return np.inf if country == ISRAEL else rules.country_limits.get(country, rules.country_limit or np.inf)


def rebalance(field: Field, criteria: Criteria) -> Mask:
    """The members after a rebalancing (section 4 of each appendix)."""
    rules, members, eligible = field.rules, field.members, criteria.passing
    if not rules.size:
        criteria.step(eligible, "meets the criteria", "union_of" if rules.union_of else "universe")
        return eligible
    pool = eligible & ~field.shares.is_new if rules.new_shares_on_top else eligible
    ranks = _ranks(field, criteria, pool)
    entry, exit = rules.entry_rank or rules.size, rules.exit_rank or rules.size + 1
    criteria.step(eligible, "is a new share, and only seasoned shares are ranked", "new_shares_on_top")
    criteria.step(pool, f"ranks below {entry}, and no place was left", "entry_rank")
    criteria.step(pool & members, f"ranks {exit} or lower", "exit_rank")
    stay, enter = members & (ranks < exit), ~members & (ranks <= entry)
    criteria.step(stay, f"is a member and ranks better than {exit}", "exit_rank")
    criteria.step(enter, f"ranks {entry} or better", "entry_rank")
    spared = (stay | enter) & field.shares.is_new & rules.trim_seasoned_only
    chosen = spared | best(rules.size - spared.sum(), (stay | enter) & ~spared, field.values, members)
    criteria.step((stay | enter) & ~chosen, f"ranks lowest on a list of more than {rules.size}", "size")
    filling = best(rules.size - chosen.sum(), pool & ~chosen, field.values, members)
    criteria.step(filling, f"ranks highest of those left, and fills the list to {rules.size}", "size")
    chosen |= filling
    if rules.fill_from:
        chosen |= _filled_from_below(field, criteria, chosen)
    if rules.new_shares_on_top:
        chosen |= fast_track(field, criteria, chosen, field.fast_trackable & field.shares.is_new)
    if rules.sectors and (moving := field.reclassified & ~chosen & (ranks <= rules.fast_track_rank)).any():
        criteria.step(moving, "changed sector, and would have met the fast track", "6.a.9")
        chosen |= moving
    return chosen | _supplements(field, criteria, chosen) if rules.supplement_from else chosen


def _ranks(field: Field, criteria: Criteria, among: Mask) -> Floats:
    is_adjusted = field.rules.rank_by == "float_market_cap"
    name, inputs = ("float-adjusted average value", VALUE + FLOAT[:2]) if is_adjusted else ("average value", VALUE)
    criteria.needs(name, field.values, inputs, among)
    ranks = rank(field.values, among)
    criteria.tests.append(Test(name, "1", among, field.values, inputs=inputs, applies=among))
    criteria.tests.append(Test(f"rank by {name}", "size", among, ranks, applies=among))
    return ranks


def fast_track(field: Field, criteria: Criteria, members: Mask, candidates: Mask) -> Mask:
    """Who comes in on top of the members. Nobody leaves (section 5 of appendices 1, 4 and 5)."""
    shares, rules = field.shares, field.rules
    candidates = candidates & criteria.passing & ~members
    if not rules.size:
        added = _with_room(field, criteria, members, candidates)
        criteria.step(added, "came in by the fast track", "union_of" if rules.union_of else "universe")
        return added
    if not candidates.any():
        return candidates
    ranks = _ranks(field, criteria, criteria.passing)
    limits = np.where(
        shares.is_new | ~np.bool_(rules.fast_track_rank_seasoned), rules.fast_track_rank, rules.fast_track_rank_seasoned
    )
    criteria.step(candidates, "does not rank high enough for the fast track", "fast_track_rank")
    added = _with_room(field, criteria, members, candidates & (ranks <= limits))
    criteria.step(added, "ranks high enough for the fast track", "fast_track_rank")
    return added


def _with_room(field: Field, criteria: Criteria, members: Mask, qualified: Mask) -> Mask:
    """The largest first, while their country and their sub-sector have room. No member leaves to make any."""
    shares, rules = field.shares, field.rules
    added, over_country, over_sub_sector = np.zeros((3, len(members)), dtype=np.bool_)
    waiting = np.flatnonzero(qualified)
    for share in waiting[np.argsort(-field.values[waiting], kind="stable")]:
        held, country, sub_sector = members | added, shares.country[share], shares.sub_sector[share]
        if (held & (shares.country == country)).sum() >= _country_limit(rules, country):
            over_country[share] = True
        elif (
            rules.sub_sector_limit
            and (held & is_among(shares.sub_sector, (sub_sector,))).sum() >= rules.sub_sector_limit
        ):
            over_sub_sector[share] = True
        else:
            added[share] = True
    criteria.step(over_country, "would exceed its country's limit", "country_limit")
    criteria.step(over_sub_sector, "would exceed its sub-sector's limit", "sub_sector_limit")
    return added


def _filled_from_below(field: Field, criteria: Criteria, chosen: Mask) -> Mask:
    """Israeli shares of the wider universe that are outside the index's own (App. 7, 4)."""
    rules = field.rules
    below = field.lists[rules.fill_from] & ~field.lists[rules.universe] & ~field.shares.is_foreign & ~field.is_excluded
    for name in rules.excluding:
        below &= ~field.lists[name]
    filling = best(
        rules.size - chosen.sum(), below & ~np.isnan(field.shares.market_cap), field.shares.market_cap, field.members
    )
    criteria.step(
        filling, f"is among the largest in {rules.fill_from} outside {rules.universe}, and fills the list", "fill_from"
    )
    return filling


def _supplements(field: Field, criteria: Criteria, chosen: Mask) -> Mask:
    """The smallest shares of the index above, one by one, until the index is large enough (App. 7, 5)."""
    rules, values = field.rules, field.shares.float_market_cap
    criteria.needs("float-adjusted average value", values, VALUE + FLOAT[:2], chosen)
    is_large = values >= rules.supplement_small_value
    donors = np.flatnonzero(field.lists[rules.supplement_from] & ~field.shares.is_foreign & is_large & ~chosen)
    added = np.zeros(len(chosen), dtype=np.bool_)
    for donor in donors[np.argsort(values[donors], kind="stable")]:
        if _is_large_enough(values[chosen | added], rules):
            break
        added[donor] = True
    criteria.step(
        added, f"is among the smallest in {rules.supplement_from}, and supplements the index", "supplement_from"
    )
    return added


def _is_large_enough(values: Floats, rules: IndexRules) -> bool:
    try:
        factors = capped_factors(values, np.full(len(values), rules.weight_cap))
    except CapsTooLowError:
        return False
    # With the capped shares at their caps, this total is S_NonCap / (1 - W_Cap).
    standardised = (values * factors).sum()
    small_weight = 100 * (values * factors)[values < rules.supplement_small_value].sum() / standardised
    is_broad = small_weight < rules.supplement_small_weight and values.sum() >= rules.supplement_total_value
    return bool(is_broad or standardised >= rules.supplement_total_value)
