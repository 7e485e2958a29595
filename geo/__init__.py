"""Spans, sections, zones, levels and site climate."""
