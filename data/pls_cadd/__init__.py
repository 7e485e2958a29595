"""The XML reports of PLS-CADD, the usual record of a line."""
