"""The share count, weight float rate and liquidity ratio that an update sets (9.b.1 to 9.b.5)."""

import math
from decimal import Decimal

from tests.oracle import capital
from tests.oracle.arithmetic import rounded
from tests.oracle.dates import DAY

CATEGORY_ENDS = (10, 20, 25, 35, 45, 60, 80, 100)
RATIOS = tuple(Decimal(r) for r in ("1", "0.8", "0.6", "0.45", "0.35", "0.25", "0.2", "0.1"))
BRACKET_H = 7


def minimum_values(review):
    """The lowest value of each category, for velocity and for volume (9.b.3)."""
    traded = [
        share
        for share in review.shares.values()
        if share.velocity is not None and share.status not in ("suspended", "maintenance") and not share.gone
    ]
    minimums = {}
    for measure in ("velocity", "volume"):
        values = sorted((getattr(share, measure) for share in traded), reverse=True)
        minimums[measure] = [values[max(len(values) * end // 100, 1) - 1] for end in CATEGORY_ENDS]
    return minimums


def index_count(review, s, in_force, specials):
    """The filed count, unless a special one stays in force through the update (9.b.1.a).

    The filings are those known on the record date. The actions count whenever they became known.
    """
    update, facts, everything = review.update, review.facts, review.run.facts
    for decision in review.decisions.about(s, "special_shares"):
        if update.record < decision["date"] <= update.update:
            review.fired["special_count_kept_by_decision"] += 1
            return in_force or Decimal(decision["shares"])
    for action in specials:
        between = update.record < action["date"] <= update.update
        days = (update.record, update.update)
        if between or any(capital.in_rights_period(facts, review.calendar, action, day) for day in days):
            review.fired["special_count_kept_" + ("between_dates" if between else "for_rights")] += 1
            filed_by = min(update.record, action["date"] - DAY)
            return in_force or capital.first_special_count(facts, s, specials, filed_by, update.update, everything)
    return capital.share_count(facts, s, update.record, everything)


def count_for_factors(review, count, specials):
    """The update's count, taken back to the record date, whose prices the caps hold at."""
    return count / math.prod(capital.multipliers(specials, review.update.record, review.update.update))


def weight_float(review, s, previous):
    target = rounded(review.shares[s].float_on_record)
    if s not in review.before["Tamar"]:
        return target
    review.fired["float_step"] += abs(target - previous) > 5
    return max(previous - 5, min(previous + 5, target))


def liquidity(review, s, previous, minimums):
    if s not in review.before["Tamar"] and not review.first:
        review.fired["entry_at_h"] += 1
        return RATIOS[BRACKET_H]
    target = BRACKET_H
    for measure, lowest in minimums.items():
        value = getattr(review.shares[s], measure)
        target = min([target] + [category for category in range(8) if value >= lowest[category]])
    if review.first:
        return RATIOS[target]
    bracket = RATIOS.index(previous)
    review.fired["liquidity_step"] += abs(target - bracket) > 1
    return RATIOS[max(bracket - 1, min(bracket + 1, target))]
