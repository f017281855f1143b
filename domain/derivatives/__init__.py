"""Chapters B and C of TASE's Regulations to the Seventh Part: settlement prices and VTA35.

Formulas are pure functions of prices and of the dated parameters in `rules`, and cite their section. Finding those
prices in the ledger belongs in `projections.derivatives`.
"""
