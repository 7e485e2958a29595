"""Distributions, reliability methods and ageing: pure numerics on arrays."""
