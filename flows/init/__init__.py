"""`pylonrisk init`: from a heap of files to a project."""
