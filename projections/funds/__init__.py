"""Fund returns, for any period, as known at any time."""
