"""The Slurm profile, on stand-ins for Slurm's commands. tests/slurm/run uses a real one."""

import os
import sys
from pathlib import Path

import pytest
import yaml

from artifact.planning.process import clear_dead_locks, sign_locks

pytestmark = pytest.mark.xdist_group("built")

# On a node of its own, a job sees none of the other hosts' flocks: a new file has that effect.
COMMANDS = {
    "sbatch": """
for word; do case $word in --wrap=*) job=${word#--wrap=} ;; esac; done
rm .snakemake/alive
SLURM_JOB_ID=1 sh -c "$job" > job.log 2>&1 && echo '1|COMPLETED' > state || echo '1|FAILED' > state
ls .snakemake/locks > locks
echo 1""",
    "srun": 'while [ "${1#-}" != "$1" ]; do shift; done; exec "$@"',
    "sacct": "exit 1",
    "squeue": "cat state",
    "scontrol": "echo 'MinJobAge = 3600 sec'",
    "sinfo": "echo 'main*'",
}


def test_a_job_runs_from_a_path_with_a_space_and_leaves_the_runs_locks(built, project, tmp_path):
    (tmp_path / "bin").mkdir()
    for name, text in COMMANDS.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    (project / ".venv/real").symlink_to(sys.prefix)
    python = project / ".venv/real" / Path(sys.executable).relative_to(sys.prefix)
    (project / ".venv/bin/python").write_text(f'#!/bin/sh\nexec "{python}" "$@"\n')
    table = "results/tables/filters.csv"
    (project / table).unlink()
    options = "--profile profiles/slurm --slurm-no-account --slurm-status-command squeue"
    options += " --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1"
    path = f"{tmp_path / 'bin'}:{os.environ['PATH']}"
    project.run(table, *options.split(), env={"PATH": path})
    assert (project / table).read_bytes() == (built / table).read_bytes()
    assert "output.lock" in (project / "locks").read_text()


@pytest.mark.parametrize(("host", "kept"), [("this", False), ("another", True)])
def test_only_the_locks_of_this_host_are_cleared(tmp_path, monkeypatch, host, kept):
    lock = tmp_path / "locks/0.output.lock"
    lock.parent.mkdir()
    lock.touch()
    monkeypatch.setattr("socket.gethostname", lambda: host)
    sign_locks(tmp_path)
    monkeypatch.setattr("socket.gethostname", lambda: "this")
    clear_dead_locks(tmp_path)
    assert lock.exists() == kept


def test_a_group_of_jobs_is_not_held_to_the_cores_of_the_submitting_host():
    default, slurm = (
        yaml.safe_load((Path(__file__).parents[2] / "profiles" / name / "config.yaml").read_text())
        for name in ("default", "slurm")
    )
    sizes = [int(entry.partition("=")[2]) for entry in slurm["group-components"]]
    assert int((default | slurm)["cores"]) >= max(sizes)
