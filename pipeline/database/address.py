"""The database's address. It may hold a password, so no message repeats it."""

import re
from dataclasses import dataclass, field

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from schemas.errors import UsageError

# The address can override these. Without the last two, a server that has dropped off the network holds up the night.
_DEFAULTS = {"application_name": "dynogas", "connect_timeout": "10", "keepalives_idle": "60"}
# A password with a bare @, / or ? is cut there, and its rest would be shown as the name of a host or a database.
_WELL_FORMED = re.compile(r"postgres(ql)?://([^@/?]*@)?[^@]*")
_PORTS = re.compile(r"[\d,]*")
_HOW_TO_WRITE = (
    "--database or DYNOGAS_DATABASE: not a PostgreSQL address. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
    "with %40 for an @ within a part, %2F for a /, %3F for a ? and %25 for a %."
)


@dataclass(frozen=True)
class Database:
    """Where to connect."""

    keywords: dict[str, str] = field(repr=False)  # as libpq names them

    @classmethod
    def at(cls, url: str) -> "Database":
        """Raises UsageError for an address that cannot be right. Nothing is connected to."""
        try:
            keywords = {name: str(value) for name, value in conninfo_to_dict(url).items()}
        except (psycopg.Error, UnicodeError):
            raise UsageError(_HOW_TO_WRITE) from None
        if not (_WELL_FORMED.fullmatch(url) and _PORTS.fullmatch(keywords.get("port", ""))):
            raise UsageError(_HOW_TO_WRITE)
        return cls(keywords)

    def connect(self) -> psycopg.Connection:
        """A connection, whose `with` block is one transaction."""
        return psycopg.connect(make_conninfo("", **_DEFAULTS | self.keywords), client_encoding="utf8")

    def cause_of(self, error: Exception) -> str:
        """The first line of the driver's message, without any password."""
        cause = " ".join(str(error).partition("\n")[0].split())
        for name, value in self.keywords.items():
            if name.endswith("password") and value:
                cause = cause.replace(value, "***")
        return cause
