"""The members of each index (appendices 1 to 7)."""

from collections import Counter
from decimal import Decimal

from tests.oracle import universes
from tests.oracle.arithmetic import capped, in_order, ranks
from tests.oracle.dates import months_later
from tests.oracle.lists import BANKS, BLUE_CHIP, NAMES, PARTS, SME
from tests.oracle.universes import MILLION

PER_COUNTRY, PER_SUB_SECTOR = 4, 2


def rebalance(review):
    tamar, rimon = universes.rebalance(review)
    ta35 = _buffered(review, "TA-35", review.values(_ta35_eligible(review, rimon)), 35, 30, 40)
    ta90 = _buffered(review, "TA-90", review.values(_ta90_eligible(review, rimon - ta35)), 90, 80, 100)
    banks = {s for s in _allowed(review, BANKS, rimon) if review.shares[s].sector == "commercial banks"}
    review.fired["bank_changed_sector"] += len((review.on_record[BANKS] & rimon) - banks)
    return {
        "Tamar": tamar,
        "Rimon": rimon,
        "TA-35": ta35,
        "TA-90": ta90,
        "TA-125": ta35 | ta90,
        BANKS: _buffered(review, BANKS, review.values(banks), 5, 4, 7),
        BLUE_CHIP: _blue_chips(review, ta35),
        "TA-Rimon": _allowed(review, "TA-Rimon", rimon),
        SME: _supplemented(review, _sme60(review, tamar, rimon, ta35 | ta90), ta90),
    }


def fast_track(review):
    """February and August add shares and remove none."""
    entrants = universes.fast_track(review)
    rimon = review.on_record["Rimon"] | entrants
    new = {s for s in rimon if review.shares[s].age == "new"}
    to_ta35 = _fast_tracked(review, "TA-35", _ta35_eligible(review, rimon), new, 30)
    ta35 = review.on_record["TA-35"] | to_ta35
    to_ta90 = _fast_tracked(review, "TA-90", _ta90_eligible(review, rimon - ta35), entrants, 65)
    added = {
        "Tamar": entrants,
        "Rimon": entrants,
        "TA-35": to_ta35,
        "TA-90": to_ta90,
        "TA-125": to_ta35 | to_ta90,
        BLUE_CHIP: _fast_tracked(review, BLUE_CHIP, _blue_chip_eligible(review, ta35), entrants, 12),
        "TA-Rimon": _allowed(review, "TA-Rimon", entrants),
    }
    return {name: review.on_record[name] | added.get(name, set()) for name in NAMES}


def _allowed(review, name, pool):
    named = (name, "TA-125") if name in PARTS else (name,)
    excluded = {s for s in pool for each in named if review.decisions.at_review(s, review.update, "exclude", each)}
    review.fired["excluded_from_index"] += len(excluded)
    return pool - excluded


def _buffered(review, name, values, size, entry, leave):
    rank, members = ranks(values), review.on_record[name]
    order = in_order(values, members)
    chosen = [s for s in order if rank[s] <= entry or (s in members and rank[s] < leave)]
    review.fired["buffer_trimmed"] += len(chosen) > size
    while len(chosen) > size:
        # Appendix 2, 4.c alone spares the new shares.
        chosen.remove([s for s in chosen if name != BANKS or review.shares[s].age == "seasoned"][-1])
    chosen += [s for s in order if s not in chosen][: size - len(chosen)]
    review.fired["buffer_kept " + name] += sum(rank[s] > size for s in chosen)
    left_out = {values[s] for s in order if s not in chosen}
    review.fired["index_cut_between_equals"] += any(values[s] in left_out for s in chosen)
    return set(chosen)


def _fast_tracked(review, name, eligible, candidates, worst_rank):
    values = review.values(eligible)
    rank, members, added = ranks(values), review.on_record[name], set()
    for s in in_order(values):
        if s not in candidates or s in members or rank[s] > worst_rank:
            continue
        if not _has_room(review, name, s, members | added):
            review.fired["fast_track_no_room " + name] += 1
        else:
            added.add(s)
            review.fired["fast_track " + name] += 1
    return added


def _has_room(review, name, s, members):
    share, others = review.shares[s], [review.shares[m] for m in members if m in review.shares]
    if name == BLUE_CHIP:
        return sum(other.sub_sector == share.sub_sector for other in others) < PER_SUB_SECTOR
    return share.country == "IL" or sum(other.country == share.country for other in others) < PER_COUNTRY


def _limited(review, name, pool, attribute, most):
    """The largest shares of each overseas country, or of each sub-sector."""
    seen, kept = Counter(), set()
    for s in in_order(review.values(pool), review.on_record[name]):
        group = getattr(review.shares[s], attribute)
        seen[group] += 1
        if seen[group] <= most or (attribute == "country" and group == "IL"):
            kept.add(s)
    review.fired[f"{attribute}_limit {name}"] += len(pool - kept)
    return kept


def _ta35_eligible(review, rimon):
    pool = set()
    for s in _allowed(review, "TA-35", rimon):
        share = review.shares[s]
        recent = review.update.record < months_later(share.listing, 24)
        if share.free_float >= (20 if recent else 30):
            pool.add(s)
            review.fired["ta35_float_of_recent_listing"] += share.free_float < 30
    return _limited(review, "TA-35", pool, "country", PER_COUNTRY)


def _ta90_eligible(review, rest_of_rimon):
    pool = {s for s in _allowed(review, "TA-90", rest_of_rimon) if review.shares[s].free_float >= 20}
    return _limited(review, "TA-90", pool, "country", PER_COUNTRY)


def _blue_chip_eligible(review, ta35):
    shares = review.shares
    pool = {
        s
        for s in _allowed(review, BLUE_CHIP, ta35)
        if shares[s].incorporated == "IL" and shares[s].sector != "investments and holdings"
    }
    traded = {s for s in pool if shares[s].age != "seasoned" or shares[s].average_volume >= 5 * MILLION}
    eligible = _limited(review, BLUE_CHIP, traded, "sub_sector", PER_SUB_SECTOR)
    if len(eligible) >= 15:
        review.fired["turnover_test_failed"] += len(pool - traded)
        return eligible
    review.fired["turnover_test_dropped"] += 1
    return _limited(review, BLUE_CHIP, pool, "sub_sector", PER_SUB_SECTOR)


def _blue_chips(review, ta35):
    eligible = _blue_chip_eligible(review, ta35)
    seasoned = {s for s in eligible if review.shares[s].age == "seasoned"}
    rank = ranks(review.values(eligible))
    on_top = {s for s in eligible - seasoned - review.on_record["Tamar"] if rank[s] <= 12}
    review.fired["blue_chip_on_top"] += len(on_top)
    return _buffered(review, BLUE_CHIP, review.values(seasoned), 15, 10, 20) | on_top


def _sme60(review, tamar, rimon, ta125):
    eligible = {s for s in _allowed(review, SME, rimon - ta125) if review.shares[s].free_float >= 20}
    chosen = _buffered(review, SME, review.values(eligible, "float_value"), 60, 40, 80)
    reserve = {s for s in _allowed(review, SME, tamar - rimon) if review.shares[s].israeli}
    fill = in_order(review.values(reserve), review.on_record[SME])[: 60 - len(chosen)]
    review.fired["sme60_filled_up"] += len(fill)
    return chosen | set(fill)


def _supplemented(review, chosen, ta90):
    """Appendix 7, 5.b."""
    values = review.values(_allowed(review, SME, ta90), "float_value")
    donors = sorted(
        (s for s in values if values[s] >= 75 * MILLION),
        key=lambda s: (values[s], s not in review.on_record[SME], int(s)),
    )
    while donors and not _large_enough(review.values(chosen, "float_value")):
        chosen.add(donors.pop(0))
        review.fired["sme60_supplemented"] += 1
    return chosen


def _large_enough(values):
    standardised, _ = capped(values, dict.fromkeys(values, Decimal("0.03")))
    total = sum(standardised.values())  # S_NonCap / (1 - W_Cap)
    small = sum(standardised[s] for s in values if values[s] < 75 * MILLION) / total
    return (small < Decimal("0.25") and sum(values.values()) >= 5000 * MILLION) or total >= 5000 * MILLION
