"""Sources from the layers of a GIS: faults, zones and megathrusts."""
