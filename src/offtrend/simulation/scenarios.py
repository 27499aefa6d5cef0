"""The ten scenarios of Boulieri and others (2018, table 1), and five that test what real data do.

The paper's exact patterns are in a supplement that was not to hand, so these are a reconstruction.
"""

from typing import Any

_OVERDISPERSED = {"noise_sd": 0.15}
_DRIFTING = {"pattern": "consecutive-stable", "drift_sd": 0.1}

# Each scenario's differences from the default Design.
SCENARIOS: dict[str, dict[str, Any]] = {
    "S1": {},
    "S2": {"pattern": "consecutive-variable"},
    "S3": {"pattern": "consecutive-stable"},
    "S4": {"placement": "clustered"},
    "S5": {"placement": "clustered", "pattern": "consecutive-variable"},
    "S6": {"placement": "clustered", "pattern": "consecutive-stable"},
    "S7": {"pattern": "long", "periods": 30},
    "S8": {"pattern": "consecutive-variable", "expected_scale": 2},
    "S9": {"pattern": "consecutive-variable", "expected_scale": 0.5},
    "S10": {"unusual": 0},
    "own-timing": {"pattern": "own-timing"},
    "overdispersed": _OVERDISPERSED,
    "drifting": _DRIFTING,
    "overdispersed-null": _OVERDISPERSED | {"unusual": 0},
    "drifting-null": _DRIFTING | {"unusual": 0},
}
