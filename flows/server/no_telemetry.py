"""Switches Prefect's telemetry off. Import this module just before Prefect, which reads the variables on its import.

It is a module of its own so that importing `flows` changes nothing. A value that the user has set stands.
"""

import os

os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")
