"""When each share leaves, and at what price (6, 7.e.2)."""

from dataclasses import dataclass
from datetime import date

from tests.oracle.arithmetic import ZERO
from tests.oracle.dates import DAY
from tests.oracle.lists import ALSO_LEAVES

FINAL_GROUNDS = ("delisting", "takeover", "tender_offer", "merger")
STATUS_GROUNDS = {"suspended": "suspension", "maintenance": "maintenance", "delisted": "delisting"}


@dataclass(eq=False)
class Removal:
    security: str
    first_day_out: date
    ground: str
    index: str = None
    takeover: dict = None
    status: str = None  # the trading status that caused it

    def reaches(self, name):
        return self.index in (None, name) or name in ALSO_LEAVES.get(self.index, ())


def all_removals(facts, decisions, calendar, fired):
    removals = []
    for s in facts.securities:
        own = _grounds(facts, decisions, calendar, s)
        for decision in decisions.about(s, "postpone_removal", "revoke_removal"):
            later = [r for r in own if r.first_day_out >= decision["date"]]
            if decision["decision"] == "postpone_removal":
                for removal in later:
                    if removal.first_day_out < decision["new_date"]:
                        removal.first_day_out = calendar.on_or_after(decision["new_date"])
                        fired["removal_postponed"] += 1
            elif named := [r for r in later if _on_ground(r, decision.get("ground"))]:
                own.remove(min(named, key=lambda r: r.first_day_out))
                fired["removal_revoked"] += 1
        removals += own
    return removals


def _on_ground(removal, ground):
    return ground in (None, removal.ground) or (removal.takeover and ground in ("tender_offer", "merger"))


def _grounds(facts, decisions, calendar, s):
    found, status = [], "main"
    for row in facts.rows("trading_status", s):
        if row["status"] != status and row["status"] in STATUS_GROUNDS:
            day = calendar.on_or_after(row["date"])
            out = calendar.shift(day, 1) if row["status"] == "suspended" else day
            found.append(Removal(s, out, STATUS_GROUNDS[row["status"]], status=row["status"]))
        status = row["status"]
    for action in facts.actions(s, "takeover"):
        found.append(Removal(s, calendar.shift(action["date"], 1), "takeover", takeover=action))
    for row in decisions.about(s, "remove"):
        found.append(Removal(s, calendar.on_or_after(row["date"]), row["ground"], row.get("index")))
    return found


def exit_price(prices, calendar, removals, day, fired):
    """The close of a share's last day, given the removals that end it."""
    s = removals[0].security
    for deal in prices.facts.actions(s, "takeover"):
        has_terms = deal.get("amount") is not None or deal.get("ratio") is not None
        if has_terms and any(_leaves_for(deal, removal, calendar, day) for removal in removals):
            terms = [deal["unit"]] * (deal.get("amount") is not None) + ["shares"] * bool(deal.get("ratio"))
            fired["exit_for_" + "_and_".join(terms)] += 1
            fired["exit_before_the_deal"] += day < deal["date"]
            return prices.deal_value(deal, day)
    if not prices.traded(s, day):
        fired["exit_at_zero_" + removals[0].ground] += 1
        return ZERO
    return prices.close(s, day)


def _leaves_for(deal, removal, calendar, day):
    if removal.takeover is deal or day == deal["date"]:
        return True
    if removal.ground == "suspension":
        return day == calendar.shift(deal["date"], -1)
    return removal.ground in FINAL_GROUNDS and day < deal["date"] <= day + 31 * DAY
