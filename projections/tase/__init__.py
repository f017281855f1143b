"""The reviews that derive TASE's universes, members, parameters and weight factors."""
