"""A slow, plain Decimal version of TASE's chapter A. It shares no code and no rulebook with the engine."""
