"""What a fit of the joint model says of the whole span: fitted counts, risks and slow change."""
