"""VTA35, settlement prices, and which securities may underlie options.

The formulas are in `domain.derivatives`. A module here finds their inputs in the market, applies the fallbacks of the
text where one is lacking, and keeps the steps that it took. `answers` turns those into tables and explanations.
"""
