"""Handovers and probes, over links that take time to cross and can be cut."""
