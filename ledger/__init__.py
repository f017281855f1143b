"""The append-only store and its proofs."""
