"""The models behind `offtrend monitor`, which docs/monitors.md defines."""
