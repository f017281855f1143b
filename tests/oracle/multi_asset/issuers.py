"""Whose a security is, and that company's sector and country."""

from decimal import Decimal

# The places of step 2 of the geographic attribution, in the text's order.
HAVENS = "BS VI VG MH KY FK AD BM GG JE GI DM IM MC MU LI MT MO SC BL SX MF SM PW CW"


def sectors(attribute):
    tree = attribute("tree_sector")
    return {tree} if tree else {attribute("sector"), attribute("sub_sector")}


def issuer_sectors(facts, issuer, day):
    return sectors(lambda name: facts.issuer_attribute(issuer, name, day))


def bond_owner(facts, issuer, day):
    """The highest bank or insurer that owns all of the issuer, or else the issuer (the definition of "issuer")."""
    owner, chain = issuer, [issuer]
    while (row := facts.last("issuer_groups", chain[-1], day)) and row["owned_percent"] == 100:
        if row["parent"] in chain:
            raise ValueError(f"Issuer {row['parent']} owns itself on {day}.")
        chain.append(row["parent"])
        if issuer_sectors(facts, row["parent"], day) & {"banks", "insurance"}:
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
    if row.get("research_centre") == "IL":
        return "IL", 4
    if row["domicile"] in HAVENS.split():
        return row["headquarters"], 2
    return row["domicile"], 1


def tax_rate(facts, security, day):
    domicile = facts.last("geography", facts.attribute(security, "issuer", day), day)["domicile"]
    return facts.last("withholding_tax", domicile, day)["tax_percent"] / Decimal(100)
