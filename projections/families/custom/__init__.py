"""Indices that users define for themselves, outside any publisher's methodology."""
