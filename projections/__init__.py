"""From the ledger to markets, universes, weights and levels, as known at any time."""
