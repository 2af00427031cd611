"""Deterministic ground motion, of a model's faults or of a described rupture."""
