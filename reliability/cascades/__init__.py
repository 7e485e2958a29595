"""Pylons that share a storm, and pull one another down."""
