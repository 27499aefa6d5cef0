"""What every other layer passes around: the Panel, the Detection, and their settings."""
