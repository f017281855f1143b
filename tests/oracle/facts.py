"""The tables as they were known at the end of a day."""

from collections import defaultdict
from decimal import Decimal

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


def known(tables, kind, cutoff=None):
    """The last statement of each fact that was known by the cut-off, in date order."""
    latest = {}
    for row in tables.get(kind, ()):
        if row.get("date") is None:
            row = {**row, "date": row["listing_date"]}
        when = row.get("known_at") or row.get("announced") or row["date"]
        if cutoff is not None and when > cutoff:
            continue
        key = tuple(map(row.get, KEYS[kind]))
        if key not in latest or when >= latest[key][0]:
            latest[key] = when, row
    return sorted((row for _, row in latest.values()), key=lambda row: row["date"])


class Facts:
    def __init__(self, tables, cutoff=None):
        self.by_subject = {}
        for kind in KEYS.keys() - {"decisions", "calendar"}:
            self.by_subject[kind] = defaultdict(list)
            for row in known(tables, kind, cutoff):
                self.by_subject[kind][row[SUBJECTS.get(kind, "security")]].append(row)
        self.priced_days = {row["date"] for rows in self.by_subject["prices"].values() for row in rows}
        self.securities = sorted(self.by_subject["securities"])

    def rows(self, kind, subject, through=None):
        rows = self.by_subject[kind].get(subject, [])
        return rows if through is None else [row for row in rows if row["date"] <= through]

    def last(self, kind, subject, day):
        rows = self.rows(kind, subject, day)
        return rows[-1] if rows else None

    def actions(self, security, *kinds):
        return [row for row in self.rows("corporate_actions", security) if row["action"] in kinds]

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
