"""The committee's decisions that bear on iNDEX's lists."""

from tests.oracle.multi_asset.facts import known

UNIVERSE = "Multi-Asset"
INDICES = ("3101", "3102")
NAMES = (UNIVERSE, *INDICES)
ABOUT_ISSUERS = ("exclude_issuer", "attribute_country")


class Committee:
    def __init__(self, rows):
        rows = known(rows, ("decision", "security", "issuer", "index"))
        self.rows = [
            {**row, "index": row.get("index") or UNIVERSE}
            for row in rows
            if row.get("index") in NAMES or (row.get("index") is None and row["decision"] in ABOUT_ISSUERS)
        ]

    def decided(self, decision, **cells):
        rows = [row for row in self.rows if row["decision"] == decision]
        return [row for row in rows if all(row.get(column) == value for column, value in cells.items())]

    def in_force(self, decision, day, **cells):
        return [row for row in self.decided(decision, **cells) if row["date"] <= day <= (row.get("until") or day)]

    def excludes(self, security, name, update):
        """With no end, an exclusion is for one review."""
        return any(
            row.get("until") or row["date"] > update.previous_effective
            for row in self.in_force("exclude", update.effective, security=security, index=name)
        )
