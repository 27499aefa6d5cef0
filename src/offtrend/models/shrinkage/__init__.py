"""Shrink one quantity for each area, under a prior that is learnt from all the areas."""
