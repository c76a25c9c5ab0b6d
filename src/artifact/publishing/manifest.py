"""What the results were made from: commit, settings, versions, and the hash of each file."""

import hashlib
import json
import platform
import subprocess
from importlib.metadata import distributions

from artifact.job import Job, write_text


def main(job: Job) -> None:
    tex = subprocess.run(["pdflatex", "--version"], capture_output=True, text=True, check=True)
    manifest = {
        **job.settings,
        "versions": {
            "platform": platform.platform(),
            "python": platform.python_version(),
            "tex": tex.stdout.splitlines()[0],
            "packages": {package.name: package.version for package in distributions()},
        },
        "sha256": {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in job.inputs},
    }
    write_text(job.outputs[0], json.dumps(manifest, indent=1, sort_keys=True) + "\n")
