"""Audits of funds: published returns, and advertisements."""
