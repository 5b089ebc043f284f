"""Whether the user may have told Prefect of a server, found without the second that importing Prefect takes."""

import os
import re
import sys
from pathlib import Path

_VARIABLES = ("PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH")
# A variable in .env, or Prefect's table in pyproject.toml, however that is written.
_PREFECT_SETTING = re.compile(rb"""prefect_(api_url|profile|home)|\.\s*["']?prefect|prefect["']?\s*[.=](?!=)""", re.I)


def may_name_a_server() -> bool:
    """False only when none of the places from which Prefect takes its settings can hold a server's address."""
    if "prefect" in sys.modules:  # a program can set one at run time
        return True
    if any(value for name, value in os.environ.items() if name.upper() in _VARIABLES):
        return True
    try:
        profiles = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "profiles.toml"
        return (
            Path("prefect.toml").exists()
            or any(_PREFECT_SETTING.search(_content(Path(name))) for name in (".env", "pyproject.toml"))
            or b"prefect_api_url" in _content(profiles).lower()
        )
    except (OSError, RuntimeError):  # the second comes from a user without a home folder
        return True


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
