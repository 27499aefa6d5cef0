"""From an analyst's files to a Panel, in stages that run one way.

files -> planning -> records -> denominators -> cells -> plausibility, as `assemble` calls them.
"""
