"""OpenStreetMap, in the forms in which people get it."""
