"""The Joint Investment Trust (Calculation of Rates of Return) Regulations, in their 1999 and current texts.

Formulas, lawful periods and the rules for advertisements are pure functions of the values passed in, and cite their
regulation. Finding those values in the ledger belongs in `projections.funds`.
"""
