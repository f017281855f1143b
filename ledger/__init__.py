"""The append-only store and its proofs.

To write, `planning` and `revisions` turn batches into events, and `store` appends them. To read, a `view` gives the
`statements` of a kind as known at a time. `merkle`, `proofs`, `signing`, `checkpoint`, `bundle` and `verify` show that
nothing stored has changed. Nothing here knows what an index or a fund is, and no other package knows the database.
"""
