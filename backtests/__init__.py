"""Replays of history: reproduce, explain and restate."""
