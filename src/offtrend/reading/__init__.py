"""From an analyst's files, as they are, to a Panel. `assemble.read_panel` is the way in."""
