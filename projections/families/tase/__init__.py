"""TASE's chapter A: the universes Tamar and Rimon, the indices drawn from them, and every share's parameters.

`family.py` configures the pipeline. `exchange.py` holds what an update does for the whole exchange, and the other
modules one step each: the `snapshot`, `universe_reviews`, `index_reviews`, `factors`, and the `ties` between lists.
"""
