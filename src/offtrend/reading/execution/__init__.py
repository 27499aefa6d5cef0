"""Carry out a plan. Nothing here guesses, or imports anything that does."""
