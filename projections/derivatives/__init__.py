"""VTA35, settlement prices, and which securities may underlie options."""
