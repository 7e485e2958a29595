"""Weather records: from DWD, from Open-Meteo, from tables and from grids."""
