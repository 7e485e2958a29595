"""The project file, readers, writers and reference tables."""
