"""The commands that work with a results folder alone."""
