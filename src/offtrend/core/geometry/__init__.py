"""Shapes and points: repairing them, and finding which touch and which are nearest."""
