"""The state of the checkout, for the manifest."""

import subprocess
from pathlib import Path

from artifact.job import Settings


def checkout() -> Settings:
    """The commit and whether tracked files differ from it. Both are None outside a git checkout."""
    commit, changes = _git("rev-parse", "HEAD"), _git("diff", "--shortstat", "HEAD")
    return {"commit": commit, "uncommitted_changes": None if changes is None else bool(changes)}


def _git(*arguments: str) -> str | None:
    if not Path(".git").exists():
        return None
    try:
        done = subprocess.run(
            ["git", "--no-optional-locks", *arguments], capture_output=True, text=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()
