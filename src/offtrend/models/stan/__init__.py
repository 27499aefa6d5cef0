"""The Stan models: their data, the two engines, diagnostics and stored fits."""
