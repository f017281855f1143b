"""Every kind of fact that a ledger can hold. The names and columns are a stored format: only add to them."""

from madad.domain.kinds import filings, funds, governance, market, publications
from madad.domain.schema import Kind

KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        market.PRICES,
        market.INTRADAY_PRICES,
        market.CORPORATE_ACTIONS,
        market.EXCHANGE_RATES,
        market.CALENDAR,
        filings.SECURITIES,
        filings.ISSUERS,
        filings.SECURITY_TYPE_CODES,
        filings.TRADING_STATUS,
        filings.CAPITAL,
        filings.HOLDINGS,
        filings.FREE_FLOAT,
        filings.NOTICES,
        governance.DECISIONS,
        governance.AMENDMENTS,
        publications.COMPOSITION,
        publications.PUBLISHED_LEVELS,
        publications.PUBLISHED_INTRADAY_LEVELS,
        publications.PUBLISHED_WEIGHTS,
        publications.PUBLISHED_MEMBERS,
        publications.PUBLISHED_PARAMETERS,
        funds.FUNDS,
        funds.FUND_PRICES,
        funds.FUND_VALUATIONS,
        funds.FUND_PAYMENTS,
        funds.BONUS_UNITS,
        funds.POLICY_CHANGES,
        funds.ADJUSTMENT_REPORTS,
        funds.PUBLISHED_RETURNS,
        funds.CPI,
        funds.CPI_LINKS,
        funds.PUBLISHED_CPI_CHANGES,
    )
}
