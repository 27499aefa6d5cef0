"""Reporting delays: how complete each count is, and what it will come to."""
