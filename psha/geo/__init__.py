"""Points, surfaces and distances on a spherical Earth."""
