"""The methods of monitoring. Each is a module with three names:

    MethodSettings                                          its typed settings
    first_judged(panel, settings)                           the history that it needs
    monitor_panel(panel, since, excluded, rule, settings, context)  the Surveillance

This one imports nothing heavy, so that listing them is instant.
"""

DEFAULT_MONITOR = "forecast"
DEFAULT_ALARM_RATE = 0.005
MONITORS = {
    "forecast": "each area against its own past and the other areas' present",
    "farrington": "Farrington Flexible (Noufaily and others, 2013), each area alone",
}
