"""iNDEX's Multi-Asset methodology of April 2024."""
