"""What a review measures of each share on its record date (section 1)."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from tests.oracle import capital
from tests.oracle.arithmetic import ONE, ZERO, median, rounded
from tests.oracle.dates import DAY, months_later

SHARE_TYPES = (None, "share", "participation_unit", "high_tech_fund_unit", "foreign_reit_unit")


@dataclass
class Share:
    listing: date
    age: str  # "young" before the 60 days have passed, then "new", then "seasoned"
    status: str
    gone: bool
    israeli: bool
    incorporated: str
    country: str
    sector: str
    sub_sector: str
    filed_count: Decimal
    count: Decimal  # for ranks
    free_float: Decimal  # on the float record date
    float_on_record: Decimal
    close: Decimal = None
    average_price: Decimal = None
    value: Decimal = None  # in shekels
    float_value: Decimal = None
    velocity: Decimal = None
    volume: Decimal = None
    average_volume: Decimal = None


def measure(review):
    facts, record = review.facts, review.update.record
    shares = {}
    for s in facts.securities:
        listing = facts.attribute(s, "listing_date", record)
        if listing and listing <= record and facts.attribute(s, "type", record) in SHARE_TYPES:
            shares[s] = _share(review, s, listing)
    return shares


def _share(review, s, listing):
    facts, update, record = review.facts, review.update, review.update.record
    age, status = _age(review, s, listing), facts.status(s, record)
    filed_count = capital.share_count(facts, s, record)
    float_day = update.float_record if age == "seasoned" and listing <= update.float_record else record
    incorporated = facts.attribute(s, "incorporated", record)
    share = Share(
        listing=listing,
        age=age,
        status=status,
        gone=status == "delisted" or any(a["date"] < record for a in facts.actions(s, "takeover")),
        israeli=review.decisions.israeli(s, update.effective),
        incorporated=incorporated,
        country=facts.attribute(s, "tax_country", record) or incorporated,
        sector=facts.attribute(s, "sector", record),
        sub_sector=facts.attribute(s, "sub_sector", record),
        filed_count=filed_count,
        count=_count_for_ranks(review, s, filed_count),
        free_float=capital.free_float(facts, s, float_day, review.fired),
        float_on_record=capital.free_float(facts, s, record, review.fired),
    )
    if record not in review.prices.series(s) or filed_count is None:
        return share
    share.close = review.prices.close(s, record)
    share.average_price = _average_price(review, s)
    share.value = share.average_price * share.count / 100
    if share.free_float is not None:
        share.float_value = share.value * share.free_float / 100
    share.velocity, share.volume, share.average_volume = _trading(review, s, filed_count)
    return share


def _age(review, s, listing):
    update, eligible = review.update, listing + 60 * DAY
    if update.record < eligible:
        return "young"
    if update.previous.record < eligible:
        return "new"
    if not update.rebalancing and s not in review.on_record["Tamar"]:
        for decision in review.decisions.about(s, "postpone_fast_track"):
            if update.previous.previous.effective < decision["new_date"] <= update.effective:
                review.fired["fast_track_resumed"] += 1
                return "new"
    return "seasoned"


def _count_for_ranks(review, s, filed_count):
    facts, record = review.facts, review.update.record
    specials = capital.special_actions(review.prices, review.calendar, s)
    for action in specials:
        if action["date"] <= record and capital.in_rights_period(facts, review.calendar, action, record):
            review.fired["rights_count_for_ranks"] += 1
            in_force = review.counts.get(record, {}).get(s)
            return in_force or capital.first_special_count(facts, s, specials, action["date"] - DAY, record)
    return filed_count


def _average_price(review, s):
    series, rows = review.prices.series(s), review.prices.rows(s)
    days = [day for day in review.prices.days[-10:] if day in series]
    review.fired["no_close_in_ten_days"] += not any(day in rows for day in days)
    closes = []
    for day in days:
        base, close = series[day]
        ratio = base / closes[-1] if closes else ONE
        if ratio != 1:
            review.fired["average_price_across_ex_day"] += 1
        closes = [earlier * ratio for earlier in closes] + [close]
    return rounded(sum(closes) / len(closes), 5)


def _count_in_force(review, s, specials, day):
    """The count last set by the day, across the ex days since that were known on the record date."""
    for first_day, last_ex_day, count in reversed(review.run.counts_set[s]):
        if first_day <= day:
            for each in capital.multipliers(specials, last_ex_day, day):
                count = rounded(count * each)
            return count
    return None


def _trading(review, s, filed_count):
    """The median velocity, the median volume and the average volume of six months."""
    record, series, rows = review.update.record, review.prices.series(s), review.prices.rows(s)
    start = months_later(record, -6)
    specials = capital.special_actions(review.prices, review.calendar, s)
    velocities, turnovers = [], []
    for day in review.prices.days[bisect_right(review.prices.days, start) :]:
        if day not in series or day not in review.facts.priced_days:
            continue
        before = review.calendar.shift(day, -1)
        count = _count_in_force(review, s, specials, before)
        if count is None:
            count = filed_count / capital.growth(review.facts, s, before, record)
        row = rows.get(day, {})
        velocities.append((row.get("volume") or 0) / count)
        turnovers.append(row.get("turnover") or 0)
    traded = [turnover for turnover in turnovers if turnover]
    average = rounded(sum(traded)) / len(traded) if traded else ZERO
    return rounded(median(velocities), 5), rounded(median(turnovers)), average
