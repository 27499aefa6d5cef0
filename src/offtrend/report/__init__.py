"""What an analyst is shown of one detection."""
