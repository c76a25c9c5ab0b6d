import os
import stat
from pathlib import Path

import pytest

from obslearn.storage.atomic import replacing
from obslearn.storage.run_folder import write_run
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
