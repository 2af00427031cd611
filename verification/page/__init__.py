"""Writes docs/verification.md and its plots, with a module for each section."""
