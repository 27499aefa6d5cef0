"""Summarise a fit of the joint model over the whole span: fitted counts, risks and slow change."""
