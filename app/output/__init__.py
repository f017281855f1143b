"""Answers written out: for a terminal, a script, a spreadsheet or a browser.

These modules take DataFrames and documents, and give text or bytes. They ask the ledger nothing.
"""
