"""Tamar and Rimon (3, 4, 6.a.6)."""

from tests.oracle.arithmetic import in_order, ranks
from tests.oracle.capital import capital_doubled
from tests.oracle.dates import DAY

MILLION = 1_000_000


def rebalance(review):
    tamar = {s for s in review.shares if _meets_tamar(review, s)}
    return tamar, _meeting_rimon(review, tamar)


def fast_track(review):
    """The new shares that join both universes in February or August (4)."""
    candidates = set()
    for s, share in review.shares.items():
        if share.age != "new" or s in review.on_record["Tamar"] or not _meets_tamar(review, s):
            continue
        postponements = review.decisions.about(s, "postpone_fast_track")
        if review.decisions.at_review(s, review.update, "deny_fast_track"):
            review.fired["fast_track_denied"] += 1
        elif any(d["date"] <= review.update.effective < d["new_date"] for d in postponements):
            review.fired["fast_track_postponed"] += 1
        else:
            candidates.add(s)
    fit = candidates & _meeting_rimon(review, review.on_record["Tamar"] | candidates)
    entrants = fit & _top(review, review.on_record["Rimon"] | fit, "value", 100)
    review.fired["fast_track_universes"] += len(entrants)
    review.fired["fast_track_too_small"] += len(candidates - entrants)
    return entrants


def _meets_tamar(review, s):
    failure = _tamar_failure(review, s)
    if failure:
        review.fired["tamar_fails_" + failure] += 1
    return failure is None


def _tamar_failure(review, s):
    share, update, facts = review.shares[s], review.update, review.facts
    member = s in review.on_record["Tamar"]
    outsider = share.age == "seasoned" and not member
    if share.gone:
        return "gone"
    if share.age == "young":
        return "too_young"
    if share.status != "main":
        return share.status
    back = _return_from_maintenance(facts, s, update.record)
    if back and update.record < back + 180 * DAY:
        return "back_under_180_days"
    if review.decisions.at_review(s, update, "exclude", "Tamar"):
        return "excluded"
    if facts.attribute(s, "spac", update.record) in (True, "yes"):
        merged = [n["date"] for n in facts.rows("notices", s) if n["notice"] == "spac_merger_completed"]
        if not any(day + 90 * DAY <= update.record for day in merged):
            return "spac"
        review.fired["spac_past_90_days"] += 1
    role = "enter" if outsider else "stay"
    if share.free_float < (15 if outsider else 10):
        return "float_to_" + role
    if share.close < 10:
        return "close"
    if share.average_price < (50 if outsider else 30):
        return "average_price_to_" + role
    if share.float_value < (40 if outsider else 20) * MILLION:
        return "value_to_" + role
    earlier = review.prices.series(s).get(update.previous.record)
    if member and earlier and earlier[1] < 10:
        return "earlier_close"
    if outsider and capital_doubled(facts, s, update.record):
        if not review.decisions.at_review(s, update, "waive_capital_jump"):
            return "capital_jump"
        review.fired["capital_jump_waived"] += 1
    if back:
        review.fired["back_from_maintenance"] += 1
    if share.free_float < 15 or share.average_price < 50 or share.float_value < 40 * MILLION:
        review.fired["tamar_by_lower_threshold"] += 1
    return None


def _return_from_maintenance(facts, s, day):
    back, away = None, False
    for row in facts.rows("trading_status", s, day):
        if row["status"] == "maintenance":
            away = True
        elif row["status"] == "main" and away:
            back, away = row["date"], False
    return back


def _meeting_rimon(review, pool):
    large = _top(review, pool, "value", 300)
    liquid = _top(review, pool, "volume", 300) | _top(review, pool, "velocity", 300)
    israeli = {s for s in pool if review.shares[s].israeli}
    excluded = {s for s in pool if review.decisions.at_review(s, review.update, "exclude", "Rimon")}
    review.fired["rimon_fails_size"] += len(pool - large)
    review.fired["rimon_fails_liquidity"] += len(large - liquid)
    review.fired["rimon_fails_foreign"] += len(pool - israeli)
    if review.update.rebalancing:
        by_rank = [ranks(review.values(pool, measure)) for measure in ("volume", "velocity")]
        tied = {s for s in large - liquid if min(rank[s] for rank in by_rank) <= 300}
        review.fired["rimon_cut_between_equals"] += len(tied)
    return (large & liquid & israeli) - (
        excluded if review.update.rebalancing else excluded - review.on_record["Rimon"]
    )


def _top(review, pool, measure, count):
    return set(in_order(review.values(pool, measure), review.on_record["Rimon"])[:count])
