"""Checking the past: publications beside recomputed figures, what a verdict covers, explanations and restatements.

A publication is never an input to its own check. Whatever replays the engine does so on the real rules.
"""
