"""Fetch one recording. It is kept only if it has the checksum that the scores were made with."""

import shutil
import sys
from http.client import HTTPException
from urllib.parse import quote
from urllib.request import urlopen

from artifact.job import Job
from artifact.provenance.fingerprints import digest

_PATIENCE = 60  # Seconds without an answer.


def main(job: Job) -> None:
    address, (draft,) = quote(job.settings["address"], safe=":/"), job.outputs
    try:
        with urlopen(address, timeout=_PATIENCE) as answer, draft.open("wb") as file:
            shutil.copyfileobj(answer, file)
    except (OSError, HTTPException) as error:
        sys.exit(f"{address} cannot be fetched: {error}. The example's README names its source.")
    if (found := digest(draft)) != job.settings["sha256"]:
        sys.exit(
            f"{address} has the SHA-256 {found}, not {job.settings['sha256']}; it is not kept."
        )
