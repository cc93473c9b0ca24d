import json
import os
import stat
import struct

import pytest

from skvine import PairCopula, load, save, save_vinecopulib

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
COPULA = PairCopula("frank", 4)


@pytest.fixture(params=[save, save_vinecopulib])
def write(request):
    mask = os.umask(0o022)
    yield lambda path: request.param(COPULA, path)
    os.umask(mask)


@pytest.fixture
def path(tmp_path, write):
    write(path := tmp_path / "model.json")
    return path


@pytest.fixture
def foreign_path(path):
    if os.geteuid():
        pytest.skip("only root can give a file away")
    os.chown(path, 12345, 12346)
    path.chmod(0o664)
    return path


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def test_a_private_file_is_never_open_to_others(path, write, monkeypatch):
    modes, real_open = [], os.open

    def spy(*arguments, **options):
        modes.append(mode(descriptor := real_open(*arguments, **options)))
        return descriptor

    assert mode(path) == 0o644
    path.chmod(0o600)
    monkeypatch.setattr(os, "open", spy)
    write(path)
    assert [*modes, mode(path)] == [0o600, 0o600]


def test_owner_group_and_mode_are_kept(foreign_path, write):
    write(foreign_path)
    status = foreign_path.stat()
    assert (status.st_uid, status.st_gid, mode(foreign_path)) == (12345, 12346, 0o664)


def test_a_groups_rights_do_not_pass_to_another(foreign_path, write, monkeypatch):
    def refuse(*arguments):
        raise PermissionError

    monkeypatch.setattr(os, "fchown", refuse)
    write(foreign_path)
    assert mode(foreign_path) == 0o644


def test_an_access_control_list_is_kept_and_none_is_gained(path, write):
    name, nobody = "system.posix_acl_access", 2**32 - 1
    # The owner writes and user 12345 reads; the group and the others have no rights.
    entries = [(1, 6, nobody), (2, 4, 12345), (4, 0, nobody), (16, 4, nobody), (32, 0, nobody)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(path.parent, "system.posix_acl_default", acl)
    except (AttributeError, OSError):
        pytest.skip("no access control lists here")
    write(path)
    assert name not in os.listxattr(path)
    os.setxattr(path, name, acl)
    write(path)
    assert os.getxattr(path, name) == acl


def test_a_pipe_is_written_to(path, write):
    os.mkfifo(pipe := path.with_name("pipe"))
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert json.loads(reader.read()) == json.loads(path.read_text())
    assert pipe.is_fifo()


def test_a_link_stays_and_a_folder_is_refused(path):
    (link := path.with_name("link")).symlink_to(path)
    save(PairCopula("frank", 2), link)
    assert link.is_symlink()
    assert load(path).params == [2]
    with pytest.raises(IsADirectoryError):
        save(COPULA, path.parent)
