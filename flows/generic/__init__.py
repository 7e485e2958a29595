"""Generic towers: which one stands in for a pylon without statics, and how its builders would have sized it."""
