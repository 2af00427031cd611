"""Earthquake catalogues in every shape that we read, and the files that the steps write.

Each shape becomes a `Table` with the same column names, and `events.py` makes events of that.
"""
