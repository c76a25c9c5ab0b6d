"""Keep this build's tables as the expected ones, and quote them in the docs."""

import shutil
from pathlib import Path

from artifact.job import Job, whole, write_text
from artifact.publishing.headlines import EXPECTED, PAGES, refreshed

_ELSEWHERE = {
    "times.csv": Path("workflow/recorded/times.csv"),
    "fig_operators.png": Path("docs/images/operators.png"),
}


def main(job: Job) -> None:
    for file in job.inputs:
        with whole(_ELSEWHERE.get(file.name, EXPECTED / file.name)) as draft:
            shutil.copyfile(file, draft)
    for page in filter(Path.exists, PAGES):
        write_text(page, refreshed(page.read_text("utf-8"), EXPECTED))
