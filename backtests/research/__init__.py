"""Trying other rules and other events: what-ifs, backtests, their measures and attribution, and sweeps.

A variant is the same engine over another rulebook or a log with more events. Nothing here is recorded.
"""
