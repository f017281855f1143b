"""Share counts and free float, from the filings (1, 3.e.8, 9.b.1)."""

import math
from decimal import Decimal

from tests.oracle.arithmetic import ONE, rounded
from tests.oracle.dates import DAY


def multiplier(actions):
    """What one share becomes on one ex day. The terms are per share held before it, so new shares add up."""
    return ONE + sum(a["ratio"] - 1 if a["action"] == "split" else a["ratio"] for a in actions)


def multipliers(actions, after, through):
    """The multiplier of each ex day in the period, in date order."""
    if not actions:
        return []
    days = sorted({action["date"] for action in actions if after < action["date"] <= through})
    return [multiplier([action for action in actions if action["date"] == day]) for day in days]


def growth(facts, security, after, through):
    """What splits and bonuses made of one share."""
    return math.prod(multipliers(facts.actions(security, "split", "bonus"), after, through), start=ONE)


def share_count(facts, security, day, actions_from=None):
    """Listed less dormant shares. The splits and bonuses may come from fuller facts than the filings."""
    filings = facts.rows("capital", security, day)
    if not filings:
        return None

    def carried(filing, column):
        return filing[column] * growth(actions_from or facts, security, filing["date"], day)

    stating = [filing for filing in filings if filing.get("dormant_shares") is not None]
    dormant = carried(stating[-1], "dormant_shares") if stating else 0
    count = rounded(carried(filings[-1], "listed_shares") - dormant)
    return count if count > 0 else None


def listed_shares(facts, security, filing, day):
    return rounded(filing["listed_shares"] * growth(facts, security, filing["date"], day))


def capital_doubled(facts, security, day):
    earlier = facts.last("capital", security, day - 180 * DAY) or facts.rows("capital", security)[0]
    now = facts.last("capital", security, day)
    return listed_shares(facts, security, now, day) >= 2 * listed_shares(facts, security, earlier, day)


def free_float(facts, security, day, fired):
    stated, holding = facts.last("free_float", security, day), facts.last("holdings", security, day)
    if stated and (holding is None or stated["date"] >= holding["date"]):
        return rounded(stated["free_float"], 2)
    count = share_count(facts, security, day)
    if holding is None or count is None:
        return None
    listed = listed_shares(facts, security, facts.last("capital", security, day), day)
    public = count
    for row in facts.rows("holdings", security):
        if row["date"] != holding["date"]:
            continue
        shares = rounded(row["shares"] * growth(facts, security, row["date"], day))
        large_nostro = row["holder_type"] == "nostro" and shares >= Decimal("0.05") * listed
        if row["holder_type"] == "nostro":
            fired["nostro_principal" if large_nostro else "nostro_public"] += 1
        if row["holder_type"] == "principal" or large_nostro:
            public -= shares
    return rounded(100 * public / count, 2)


def special_actions(prices, calendar, security):
    """The actions that change the index share count on their ex day (9.b.1.b)."""
    actions = prices.facts.actions(security, "split", "bonus", "rights")
    return [a for a in actions if a["action"] != "rights" or _deep_discount(prices, calendar, a)]


def _deep_discount(prices, calendar, rights):
    quote = prices.series(rights["security"]).get(calendar.shift(rights["date"], -2))
    return quote is not None and 1 - prices.cash(rights) / quote[1] >= Decimal("0.1")


def in_rights_period(facts, calendar, action, day):
    """From the eve of the ex day to the last day for listing the new shares (9.b.1.a.2)."""
    if action["action"] != "rights" or day < calendar.shift(action["date"], -1):
        return False
    if action.get("until"):
        return day <= action["until"]
    filings = facts.rows("capital", action["security"], day)
    return not any(_ends_rights_period(facts, action, filing) for filing in filings)


def _ends_rights_period(facts, rights, filing):
    s, ex_day = rights["security"], rights["date"]
    if filing["date"] < ex_day:
        return False
    if filing["date"] > ex_day + 60 * DAY:
        return True
    earlier = facts.last("capital", s, ex_day - DAY)
    offered = (
        listed_shares(facts, s, earlier, ex_day - DAY) * rights["ratio"] * growth(facts, s, ex_day, filing["date"])
    )
    return filing["listed_shares"] - listed_shares(facts, s, earlier, filing["date"]) >= offered / 10


def first_special_count(facts, security, specials, filed_by, through, actions_from=None):
    """A special count with none in force to build on: the count filed by a day, across the ex days since."""
    count = share_count(facts, security, filed_by, actions_from)
    for each in multipliers(specials, filed_by, through):
        count = rounded(count * each)
    return count
