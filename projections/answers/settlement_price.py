"""A contract's settlement price, with the steps that gave it."""

from datetime import date

import numpy as np
import pandas as pd

from madad.domain.derivatives import settlement as formulas
from madad.domain.errors import InputError, listed
from madad.domain.kinds.derivatives import CONTRACTS
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result, as_dates
from madad.projections.derivatives.settlement import Settlement, contract_named
from madad.projections.derivatives.steps import Step
from madad.projections.engine import Engine

_SOURCES_SHOWN = 3


def settlement(engine: Engine, given: str, day: date, expiry: date | None, underlying: str | None) -> Result:
    contract = contract_named(given)
    if contract is None:
        raise InputError(f'There is no contract "{given}". The contracts are: {listed(CONTRACTS, 20)}.')
    one = Settlement(engine, contract, day, expiry or day, underlying)
    price, unit, section = one.settle()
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
        "multiplier": multipliers.get(contract.partition("_")[0], np.nan),
        "section": section,
    }
    steps = [step_node(each) for each in one.steps]
    label = f"The settlement price of the {contract} on {day}"
    tree = Node("settlement_price", label, price, unit, section=section, children=steps)
    result = Result(pd.DataFrame(row), one.notes, [_sentence(each) for each in steps], one.layers, tree=tree)
    result.cite(source for each in steps for source in each.sources[:_SOURCES_SHOWN])
    return result


def step_node(step: Step) -> Node:
    terms = [step_node(each) for each in step.terms]
    return Node(step.key, step.label, step.value, step.unit, sources=step.sources, children=terms)


def _sentence(step: Node) -> str:
    if step.sources:
        return f"{step.label}; {listed(step.sources, _SOURCES_SHOWN)}."
    return f"{step.label}."
