"""Each site's gusts and ice from weather records: which record speaks for it, and what that record says."""
