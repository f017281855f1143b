"""Audits of funds: published returns, advertisements, and what later knowledge changes in them.

A module here sets something that was published beside what `projections.funds` works out, or explains that work.
"""
