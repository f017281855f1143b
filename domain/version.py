"""The engine's version. Publications record it, and caches are keyed by it."""

ENGINE_VERSION = "0.2.0"
UNROUNDED_ENGINES = ("0.1.0",)
"""The engines that computed every level from unrounded weights. What they published is checked that way."""
