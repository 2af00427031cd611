"""Results as NetCDF: writing, opening, and reading values off them."""
