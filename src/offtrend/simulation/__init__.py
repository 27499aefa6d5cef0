"""Simulated counts with known unusual areas. Only scoring may look at the truth."""
