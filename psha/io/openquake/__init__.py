"""OpenQuake's jobs, models and results."""
