"""The engine's version. Publications record it, and caches are keyed by it."""

ENGINE_VERSION = "0.2.0"
