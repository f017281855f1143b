"""The one review pipeline, and the way from its baskets to weights and levels. It knows no publisher.

`indices.py` is the way in. A `Family` gives a schedule, a selection and a weighting; everything else exists here, once:
the record-date cut-off, decisions, exits, published layers, special updates and the trace that `explain` reads.
"""
