"""OpenQuake's GMPE classes: our forms of them, and the user's own copy for all the others."""
