"""However the workflow is run, or interrupted, it gives the same files."""

import os
import signal
import time

import pytest

pytestmark = pytest.mark.xdist_group("built")


def test_it_builds_in_a_path_with_spaces_and_accents(built):
    assert " " in str(built.root)
    assert not str(built.root).isascii()
    assert (built / "results/paper.pdf").read_bytes().startswith(b"%PDF")


def test_no_job_uses_more_than_its_one_thread(built):
    assert {"runs.surrogates", "runs.em"} <= set(built.most_threads)
    assert max(built.most_threads.values()) == 1, built.most_threads


def test_one_core_a_warm_cache_and_a_kill_half_way_give_the_same_bytes(built, warm):
    process, log = warm.start("all", "arxiv", "--cores", "1")
    try:
        deadline = time.monotonic() + 600
        while not (started := list(warm.root.glob("results/logs/surrogates/*.log"))):
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        # The run is held still in the middle of a job, so that it cannot end in the meantime.
        os.killpg(process.pid, signal.SIGSTOP)
        locks = sorted((warm / ".snakemake/locks").iterdir())
        assert "cannot be locked" in warm.run("--cores", "1", fails=True)
        assert locks
        assert sorted((warm / ".snakemake/locks").iterdir()) == locks
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    # What a job that does not write atomically would have left.
    (warm / f"results/surrogates/{started[0].stem}.npz").write_bytes(b"PK")

    warm.run("all", "arxiv", "--cores", "1")
    expected, found = built.published_files(), warm.published_files()
    assert found.keys() == expected.keys()
    assert [name for name in expected if found[name] != expected[name]] == []
