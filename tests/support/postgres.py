"""A real PostgreSQL server on loopback, from Debian's package or the PATH."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg

from tests.support.commands import free_port, wait_until

PASSWORD = "Tr0ub4dor-and-3"


def server_programs():
    """The folder that holds `initdb` and `postgres`, or None."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).parent


@dataclass(frozen=True)
class Postgres:
    port: int

    def url(self, database="postgres", user="owner"):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The address of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        query(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)

    def answers(self):
        try:
            return query(self.url(), "SELECT 1")
        except psycopg.OperationalError:
            return False


def query(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


@contextmanager
def running_postgres():
    programs, server = server_programs(), Postgres(free_port())
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(folder / "password", user)
        quietly = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}
        options = "--username=owner --pwfile=password --auth=scram-sha-256 --encoding=UTF8 --no-locale --no-sync"
        subprocess.run([programs / "initdb", "data", *options.split()], check=True, **quietly)
        command = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(server.port), "-k", ""]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, **quietly) as process:
            try:
                wait_until(server.answers)
                yield server
            finally:
                process.send_signal(signal.SIGQUIT)  # its way to stop at once
