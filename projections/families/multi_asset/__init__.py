"""The reviews and the weights of iNDEX's Multi-Asset indices."""
