from pathlib import Path

from flows.morning.summary import summary_page
from pipeline.run.outcome import LogOutcome, RunSummary


def test_the_page_leads_with_what_failed_and_lists_every_log_as_text():
    def log(source, verdict, status="processed", message=None):
        return LogOutcome(source, source, status, 9, 9, verdict, message, ())

    logs = [log(f"{number}.csv", "pass") for number in range(500)]
    logs += [log("b.csv", "not_evaluated", "refused", "b.csv: empty"), log("[a](b)\n.csv", "fail", message="<i>")]
    lines = summary_page(RunSummary(Path("out"), logs)).splitlines()
    assert lines[:5] == ["### Failed (1)", "", r"- **\[a\](b)\\n.csv**: \<i\>", "", "### Refused (1)"]
    assert sum(line.startswith("- ") for line in lines) == 502
