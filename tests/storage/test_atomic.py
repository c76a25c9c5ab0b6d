import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from obslearn.storage.atomic import draft_in, replacing
from obslearn.storage.run_folder import write_run
from obslearn.storage.series_file import check_output
from obslearn.support.errors import InputError


def write(path, text="new\n"):
    with replacing(Path(path)) as draft:
        draft.write_text(text)


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_a_descriptor_is_appended_to_also_by_way_of_a_link(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    with log.open("a") as file:
        write(f"/dev/fd/{file.fileno()}")
        (tmp_path / "link").symlink_to(f"/dev/fd/{file.fileno()}")
        write(tmp_path / "link", "linked\n")
        file.write("later\n")
    assert log.read_text() == "earlier\nnew\nlinked\nlater\n"


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_standard_output_keeps_its_order(name, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    print("earlier")
    write(name)
    assert capfd.readouterr().out == "earlier\nnew\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_an_output_keeps_its_permissions_and_gets_a_new_time(tmp_path, mode):
    path = tmp_path / "states.csv"
    path.touch()
    path.chmod(mode)
    os.utime(path, (1, 1))
    with replacing(path) as draft:
        draft.write_text("new")
        assert mode_of(draft) == 0o600
    assert (mode_of(path), path.read_text()) == (mode, "new")
    assert path.stat().st_mtime > 1


def test_the_files_of_a_run_keep_their_permissions(tmp_path):
    run = {"versions": {"obslearn": "1"}}, {"states.csv": lambda path: path.write_text("1")}
    write_run(tmp_path, *run)
    modes = {"states.csv": 0o600, "summary.json": 0o640}
    for name, mode in modes.items():
        (tmp_path / name).chmod(mode)
    write_run(tmp_path, *run)
    assert {path.name: mode_of(path) for path in tmp_path.iterdir()} == modes
    with pytest.raises(InputError, match="cannot hold a folder"):
        write_run(Path("-"), *run)


def test_a_later_save_clears_what_killed_ones_left_and_nothing_else(tmp_path):
    killed = (
        "import os, pathlib; from obslearn.storage.run_folder import write_run; "
        "write_run(pathlib.Path('run'), {}, {'states.csv': lambda _: os._exit(9)})"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", killed], cwd=tmp_path, env=environment, check=False)
    assert len(list(tmp_path.glob(".obslearn-*"))) == 1
    elsewhere, long_ago = (tmp_path / f".obslearn-0000000{n}-1-{'a' * 16}" for n in (0, 1))
    only_copy, foreign = tmp_path / ".obslearn-abcd1234", tmp_path / ".obslearn-my settings"
    (only_copy / "old/states.csv").mkdir(parents=True)
    for path in (elsewhere, long_ago, foreign):
        path.touch()
    for path in (long_ago, only_copy, foreign):
        os.utime(path, (1, 1))
    with draft_in(tmp_path) as in_use:
        in_use.touch()
        write(tmp_path / "states.csv")
        assert set(tmp_path.glob(".obslearn-*")) == {in_use, elsewhere, only_copy, foreign}


def test_states_are_not_written_over_the_files_of_a_fit(tmp_path):
    write_run(tmp_path, {"versions": {"obslearn": "1"}}, {"states.csv": write})
    (tmp_path / "link.csv").symlink_to("states.csv")
    for name in ("states.csv", "link.csv"):
        with pytest.raises(InputError, match="belongs to a fit"):
            check_output(tmp_path / name, "states", ())
    write(tmp_path / "later.csv")
    check_output(tmp_path / "later.csv", "states", ())
