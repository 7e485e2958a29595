"""The commands on design codes, cost and the papers: `calibrate`, `optimum` and `validate`."""
