"""Whose a security is, and that company's sector and country."""

from decimal import Decimal

# The places of step 2 of the geographic attribution, in the text's order.
HAVENS = "BS VI VG MH KY FK AD BM GG JE GI DM IM MC MU LI MT MO SC BL SX MF SM PW CW"
EXCHANGES = ("sector", "sub_sector")


def _securities_of(facts, issuer, day):
    return [s for s in facts.securities if facts.attribute(s, "issuer", day) == issuer]


def _stated_for_securities(facts, issuer, columns, day):
    """The issuer's security for which one of the columns was stated last, if there is one."""
    rows = [row for s in _securities_of(facts, issuer, day) for row in facts.rows("securities", s, day)]
    rows = [row for row in rows if any(row.get(column) for column in columns)]
    return max(rows, key=lambda row: row["date"])["security"] if rows else None


def _tree_sector(facts, issuer, day):
    security = _stated_for_securities(facts, issuer, ["tree_sector"], day)
    return facts.issuer_attribute(issuer, "tree_sector", day) or (
        security and facts.attribute(security, "tree_sector", day)
    )


def issuer_sectors(facts, issuer, day):
    """The text classes issuers by iNDEX-Tree. The exchange's sectors only stand in for it."""
    if tree := _tree_sector(facts, issuer, day):
        return {tree}
    stated = {facts.issuer_attribute(issuer, column, day) for column in EXCHANGES} - {None}
    security = _stated_for_securities(facts, issuer, EXCHANGES, day)
    return stated or {security and facts.attribute(security, column, day) for column in EXCHANGES}


def security_sectors(facts, security, day):
    issuer = facts.attribute(security, "issuer", day)
    if tree := facts.attribute(security, "tree_sector", day) or _tree_sector(facts, issuer, day):
        return {tree}
    stated = {facts.attribute(security, column, day) for column in EXCHANGES} - {None}
    return stated or issuer_sectors(facts, issuer, day)


def is_bank_or_insurer(facts, issuer, day):
    """The definition speaks of an issuer whose securities are in one of these sectors."""
    classes = [security_sectors(facts, s, day) for s in _securities_of(facts, issuer, day)]
    return bool(issuer_sectors(facts, issuer, day).union(*classes) & {"banks", "insurance"})


def bond_owner(facts, issuer, day):
    """The highest bank or insurer that owns all of the issuer, or else the issuer (the definition of "issuer")."""
    owner, chain = issuer, [issuer]
    while (row := facts.last("issuer_groups", chain[-1], day)) and row["owned_percent"] == 100:
        if row["parent"] in chain:
            raise ValueError(f"Issuer {row['parent']} owns itself on {day}.")
        chain.append(row["parent"])
        if is_bank_or_insurer(facts, row["parent"], day):
            owner = row["parent"]
    return owner


def country(facts, committee, issuer, update):
    """The company's one country (step 6), and the step that gave it."""
    if decisions := committee.in_force("attribute_country", update.effective, issuer=issuer):
        return decisions[-1]["country"], 5
    row = facts.last("geography", issuer, update.record)
    if row["domicile"] == "IL":
        return "IL", 1
    if row["headquarters"] == "IL":
        return "IL", 3
    if facts.last_stated("geography", issuer, "research_centre", update.record) == "IL":
        return "IL", 4
    if row["domicile"] in HAVENS.split():
        return row["headquarters"], 2
    return row["domicile"], 1


def tax_rate(facts, security, day):
    domicile = facts.last("geography", facts.attribute(security, "issuer", day), day)["domicile"]
    return facts.last("withholding_tax", domicile, day)["tax_percent"] / Decimal(100)
