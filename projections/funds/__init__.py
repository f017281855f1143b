"""Fund returns, for any period, as known at any time.

The `Book` sorts every fund's prices and events, and a `Calculation` applies the formulas of `domain.funds` to many
periods at once, keeping each input. The other modules read those two: which inputs were missing, what a reader must be
told, and which periods a standard table shows. `answers` turns them into tables.
"""
