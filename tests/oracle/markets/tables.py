"""The columns of the plain tables, as in docs/tables.md."""

from decimal import Decimal

_COLUMNS = {
    "prices": "date security close unit base volume turnover",
    "securities": "date security issuer symbol isin type listing_date name sector sub_sector incorporated "
    "tax_country spac",
    "issuers": "date issuer name sector sub_sector incorporated tax_country spac",
    "capital": "date security listed_shares dormant_shares",
    "holdings": "date security holder holder_type shares",
    "free_float": "date security free_float",
    "corporate_actions": "date security action amount unit ratio other_security until label",
    "trading_status": "date security status reason",
    "notices": "date security notice reason",
    "decisions": "date decision decided_by announced reason security index other_security ground new_date "
    "until shares free_float liquidity weight_factor weight_cap exceptional",
    "calendar": "date exchange status reason",
    "exchange_rates": "date currency rate",
}
EMPTY_ROWS = {kind: dict.fromkeys([*names.split(), "known_at"]) for kind, names in _COLUMNS.items()}


def number(value, places=2):
    return Decimal(f"{value:.{places}f}")
