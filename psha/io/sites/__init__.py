"""Sites as users give them: tables, grids, places by name and Vs30 maps."""
