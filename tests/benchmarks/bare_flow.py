"""Prefect's own share of a night: its temporary server, and a flow with a task for each log that does nothing."""

import sys

from flows.launch import prefect_server


def _import_prefect():
    import flows.server.watch  # noqa: F401


def _run(logs):
    from prefect import flow, task

    from flows.server.watch import watched_server

    @task
    def nothing(number):
        return number

    @flow
    def bare():
        return nothing.map(range(logs)).result()

    with watched_server():
        print(f"{len(bare())} tasks")


if __name__ == "__main__":
    with prefect_server(_import_prefect):
        _run(int(sys.argv[1]))
