"""`compare`: a project beside its scenarios."""
