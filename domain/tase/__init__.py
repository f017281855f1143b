"""The Tel Aviv Stock Exchange's Regulations to the Seventh Part of the Rules, chapter A."""
