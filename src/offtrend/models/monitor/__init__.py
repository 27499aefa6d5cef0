"""The models behind `offtrend monitor`, which docs/monitoring.md defines."""
