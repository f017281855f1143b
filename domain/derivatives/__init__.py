"""Chapters B and C of TASE's Regulations to the Seventh Part: settlement prices and VTA35."""
