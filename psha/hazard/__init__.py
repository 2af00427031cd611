"""The total-probability integral, exact and fast, and the maps that follow from it."""
