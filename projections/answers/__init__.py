"""Results as data: tables, notes with codes, and explanations as trees.

A function here takes the engine and a question's arguments, and returns a `Result`. It calculates no figure of its own.
"""
