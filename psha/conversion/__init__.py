"""Converting jobs between our format and OpenQuake's."""
