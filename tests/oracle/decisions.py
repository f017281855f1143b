"""Which recorded decisions are in force."""

from collections import defaultdict


class Decisions:
    def __init__(self, rows):
        self.rows = rows
        self.by_security = defaultdict(list)
        for row in rows:
            self.by_security[row.get("security")].append(row)

    def about(self, security, *kinds):
        return [row for row in self.by_security.get(security, ()) if row["decision"] in kinds]

    def in_force(self, security, day, *kinds, index=None):
        """The latest decision of these kinds, unless it has run out."""
        if security not in self.by_security:
            return None
        rows = [r for r in self.about(security, *kinds) if r["date"] <= day and r.get("index") in (None, index)]
        return rows[-1] if rows and day <= (rows[-1].get("until") or day) else None

    def at_review(self, security, update, kind, index=None):
        for row in self.about(security, kind):
            if row.get("index") not in (None, index) or row["date"] > update.effective:
                continue
            if row.get("until") is None and row["date"] > update.previous.effective:
                return True
            if row.get("until") is not None and update.effective <= row["until"]:
                return True
        return False

    def israeli(self, security, day):
        row = self.in_force(security, day, "foreign_share", "israeli_share")
        return row is None or row["decision"] == "israeli_share"

    def special_factor(self, security, index, day):
        row = self.in_force(security, day, "special_factor", "restore_factor", index=index)
        return row if row and row["decision"] == "special_factor" else None
