"""PostGIS, as a source of layers and as a place for results."""
