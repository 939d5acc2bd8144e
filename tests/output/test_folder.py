import csv
import io
from pathlib import Path

import divrate
from divrate.output.folder import result_files
from divrate.output.outcome import Outcome

NAMES = ["../up", "/root", "..", "=1+1", "$\\broken{$", "<script>x</script>", "Wt", "wt", "大腸菌"]


def test_users_text_stays_text(sizes):
    column = "$\\frac{$ <i>"
    reading = divrate.Reading(sizes=sizes, source="<b>.csv", column=column)
    fit = divrate.estimate_gl(reading, growth_rate=1)
    outcomes = [Outcome(name, {"@n": name, "n": "1"}, reading, fit) for name in NAMES]
    files = result_files(outcomes, True, "divrate <u>")

    folders = {path.parent for path in files} - {Path()}
    assert len({str(folder).casefold() for folder in folders}) == len(NAMES)
    assert all(len(folder.parts) == 1 and "." not in folder.name for folder in folders)

    rows = list(csv.reader(io.StringIO(files[Path("summary.csv")])))
    assert rows[0][:3] == ["'@n", "group_n", "sample"]
    assert [row[0] for row in rows[1:]] == [name.replace("=", "'=") for name in NAMES]

    report = files[Path("report.html")]
    assert "&lt;script&gt;x" in report
    assert not any(tag in report for tag in ("<script>", "<b>.csv", "<u>", "$ <i>"))
