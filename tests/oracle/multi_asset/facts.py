"""The common tables and iNDEX's own, as they were known at the end of a day."""

from collections import defaultdict

from tests.oracle import facts

# The first column is what a row is about. With the date, the columns say which fact it states.
KEYS = {
    "bond_terms": ("security",),
    "ratings": ("security", "agency"),
    "issuer_groups": ("issuer",),
    "supervised_banks": ("issuer",),
    "sanctions": ("issuer", "authority"),
    "geography": ("issuer",),
    "withholding_tax": ("country",),
}


def is_yes(value):
    return value in ("yes", True)


def known(rows, columns, cutoff=None):
    """The last statement of each fact that was known by the cut-off, in date order."""

    def when(row):
        return row.get("known_at") or row.get("announced") or row["date"]

    latest = {}
    for row in sorted(rows, key=when):
        if cutoff is None or when(row) <= cutoff:
            latest[row["date"], *map(row.get, columns)] = row
    return sorted(latest.values(), key=lambda row: row["date"])


class Facts(facts.Facts):
    def __init__(self, tables, cutoff=None):
        super().__init__(tables, cutoff)
        for kind, columns in KEYS.items():
            self.by_subject[kind] = defaultdict(list)
            for row in known(tables.get(kind, ()), columns, cutoff):
                self.by_subject[kind][row[columns[0]]].append(row)

    def latest_by(self, source, kind, subject, column, day):
        """What each agency or authority last said."""
        return list({row[source]: row[column] for row in self.rows(kind, subject, day)}.values())

    def last_stated(self, kind, subject, name, day):
        return self._last_value(kind, subject, name, day)

    def issuer_attribute(self, issuer, name, day):
        return self._last_value("issuers", issuer, name, day)
