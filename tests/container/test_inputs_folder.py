from pathlib import Path, PureWindowsPath

import pytest

from container.inputs_folder import InputsFolder


@pytest.mark.parametrize(
    ("inputs", "given", "seen"),
    [
        (r"C:\study", r"C:\study\runs\city.toml", "/inputs/runs/city.toml"),
        ("C:\\Study\\", "c:/study/City.toml", "/inputs/City.toml"),
        (r"C:\study", "/inputs/runs/C:/study/h.npy", "/inputs/h.npy"),
        (r"C:\study", r"mine\city.toml", "mine/city.toml"),
        (r"\\server\share\study", r"\\server\share\study\city.toml", "/inputs/city.toml"),
        ("/home/me/study", "/home/me/study/city.toml", "/inputs/city.toml"),
        ("/home/me/study", "/home/me/study2/city.toml", "/home/me/study2/city.toml"),
        ("", "mine/city.toml", "mine/city.toml"),
    ],
)
def test_a_path_of_the_host_is_found_in_the_mount(inputs, given, seen):
    assert InputsFolder(inputs).in_container(given) == Path(seen)


def test_links_to_the_hosts_path_are_followed(tmp_path):
    (mount := tmp_path / "inputs").mkdir()
    (mount / "h.npy").touch()
    (mount / "latest.npy").symlink_to("/home/me/study/h.npy")
    (tmp_path / "link.npy").symlink_to("/home/me/study/latest.npy")
    inputs = InputsFolder("/home/me/study", mount)
    assert inputs.in_container(str(tmp_path / "link.npy")) == mount / "h.npy"


def test_results_name_a_file_as_the_host_does():
    inputs = InputsFolder(r"C:\study")
    assert inputs.on_host(Path("/inputs/runs/h.npy")) == PureWindowsPath(r"C:\study\runs\h.npy")
    assert inputs.on_host(Path("/project/h.npy")) is None
