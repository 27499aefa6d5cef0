"""From bytes to one table of text. Nothing here knows what a column means."""
