"""Share counts and free float, from the filings (1, 3.e.8, 9.b.1)."""

from decimal import Decimal

from tests.oracle.arithmetic import ONE, rounded
from tests.oracle.dates import DAY


def multiplier(action):
    return action["ratio"] if action["action"] == "split" else 1 + action["ratio"]


def growth(facts, security, after, through):
    """What splits and bonuses made of one share."""
    result = ONE
    for action in facts.actions(security, "split", "bonus"):
        if after < action["date"] <= through:
            result *= multiplier(action)
    return result


def share_count(facts, security, day):
    filing = facts.last("capital", security, day)
    if filing is None:
        return None
    shares = filing["listed_shares"] - (filing.get("dormant_shares") or 0)
    return rounded(shares * growth(facts, security, filing["date"], day))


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


def in_rights_period(calendar, action, day):
    last = action.get("until") or action["date"]
    return action["action"] == "rights" and calendar.shift(action["date"], -1) <= day <= last
