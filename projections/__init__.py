"""From the ledger to markets, universes, weights, levels and fund returns, as known at any time.

Each folder uses only those before it: `market`, `index`, `families`, then `funds` and `derivatives`, then `answers`.
`engine.py` puts the first five together for one view of the ledger. Nothing here writes to the ledger.
"""
