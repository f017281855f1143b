"""A contract's settlement price, with the steps that gave it."""

from datetime import date

import numpy as np
import pandas as pd

from madad.domain.derivatives import settlement as formulas
from madad.domain.errors import InputError, listed
from madad.domain.kinds.derivatives import CONTRACTS
from madad.projections.answers.result import Result, as_dates
from madad.projections.derivatives.settlement import Settlement, contract_named
from madad.projections.engine import Engine


def settlement(engine: Engine, given: str, day: date, expiry: date | None, underlying: str | None) -> Result:
    contract = contract_named(given)
    if contract is None:
        raise InputError(f'There is no contract "{given}". The contracts are: {listed(CONTRACTS, 20)}.')
    one = Settlement(engine, contract, day, expiry or day, underlying)
    price, unit, section = one.settle()
    kind = contract.partition("_")[0]
    multipliers = {
        "index": one.rules.index_contract_size,
        **dict.fromkeys(("dollar", "euro"), one.rules.currency_multiplier),
        **dict.fromkeys(("interest", "cpi"), formulas.shekels_a_point(one.rules)),
    }
    row = {
        "date": as_dates([day]),
        "contract": contract,
        "underlying": underlying,
        "expiry": as_dates([one.expiry]),
        "settlement_price": price,
        "unit": unit,
        "multiplier": multipliers.get(kind, np.nan),
        "section": section,
    }
    return Result(pd.DataFrame(row), one.notes, [f"{step}." for step in one.steps], one.layers)
