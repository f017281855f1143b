"""Answers written out: for a terminal, a script or a spreadsheet."""
