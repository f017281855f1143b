"""The tables as they were known at the end of a day."""

from bisect import bisect_right
from collections import defaultdict
from decimal import Decimal
from operator import itemgetter

KEYS = {
    "prices": ("date", "security"),
    "securities": ("date", "security"),
    "issuers": ("date", "issuer"),
    "capital": ("date", "security"),
    "holdings": ("date", "security", "holder", "holder_type"),
    "free_float": ("date", "security"),
    "corporate_actions": ("date", "security", "action", "label"),
    "trading_status": ("date", "security"),
    "notices": ("date", "security", "notice"),
    "decisions": ("date", "decision", "security", "index"),
    "calendar": ("date", "exchange"),
    "exchange_rates": ("date", "currency"),
}
SUBJECTS = {"issuers": "issuer", "exchange_rates": "currency"}


class Tables(dict):
    """Rows by kind. Each review reads them all again, so each kind is put in order once."""

    def __init__(self, tables):
        super().__init__(tables)
        self.statements = {kind: _statements(kind, self.get(kind, ())) for kind in KEYS}


def _statements(kind, rows):
    """(date, the fact's number, when it became known, row), in that order."""
    numbers, found = {}, []
    for row in rows:
        if row.get("date") is None:
            row = {**row, "date": row["listing_date"]}
        fact = numbers.setdefault(tuple(map(row.get, KEYS[kind])), len(numbers))
        found.append((row["date"], fact, row.get("known_at") or row.get("announced") or row["date"], row))
    return sorted(found, key=itemgetter(0, 1, 2))


def known(tables, kind, cutoff=None):
    """The last statement of each fact that was known by the cut-off, in date order."""
    latest = {fact: row for _, fact, when, row in tables.statements[kind] if cutoff is None or when <= cutoff}
    return list(latest.values())


class Facts:
    def __init__(self, tables, cutoff=None):
        self.by_subject, self._actions = {}, {}
        for kind in KEYS.keys() - {"decisions", "calendar"}:
            rows = self.by_subject[kind] = defaultdict(list)
            subject = SUBJECTS.get(kind, "security")
            for row in known(tables, kind, cutoff):
                rows[row[subject]].append(row)
        self.priced_days = {day for day, _, when, _ in tables.statements["prices"] if cutoff is None or when <= cutoff}
        self.securities = sorted(self.by_subject["securities"])

    def rows(self, kind, subject, through=None):
        rows = self.by_subject[kind].get(subject, [])
        return rows if through is None else rows[: bisect_right(rows, through, key=itemgetter("date"))]

    def last(self, kind, subject, day):
        rows = self.rows(kind, subject, day)
        return rows[-1] if rows else None

    def actions(self, security, *kinds):
        if (security, kinds) not in self._actions:
            rows = self.rows("corporate_actions", security)
            self._actions[security, kinds] = [row for row in rows if row["action"] in kinds]
        return self._actions[security, kinds]

    def attribute(self, security, name, day):
        own = self._last_value("securities", security, name, day)
        if own is not None:
            return own
        return self._last_value("issuers", self._last_value("securities", security, "issuer", day), name, day)

    def _last_value(self, kind, subject, name, day):
        values = [row[name] for row in self.rows(kind, subject, day) if row.get(name) is not None]
        return values[-1] if values else None

    def status(self, security, day):
        row = self.last("trading_status", security, day)
        return row["status"] if row else "main"

    def agorot(self, amount, unit, rate_day):
        if unit == "agorot":
            return Decimal(amount)
        if unit == "ILS":
            return Decimal(amount) * 100
        return Decimal(amount) * self.last("exchange_rates", unit, rate_day)["rate"] * 100
