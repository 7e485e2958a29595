"""Workbooks in the Structural Analysis Format (saf.guide), which RFEM, SCIA and others export."""
