import os

from lsafire.pipeline.inputs import list_files


def test_each_file_is_listed_once_from_any_depth(tmp_path):
    (tmp_path / "2020" / "09").mkdir(parents=True)
    deep, top = tmp_path / "2020" / "09" / "a", tmp_path / "b"
    for file in (deep, top, tmp_path / ".DS_Store"):
        file.touch()
    (tmp_path / "2020" / "loop").symlink_to(tmp_path)
    assert list_files([tmp_path, top]) == ([deep, top], [])


def test_unusable_paths_are_named_and_the_rest_kept(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "good").touch()
    os.mkfifo(tmp_path / "pipe")
    files, errors = list_files(tmp_path / name for name in ("absent", "empty", "pipe", "good"))
    assert files == [tmp_path / "good"]
    assert [(error.path.name, error.cause) for error in errors] == [
        ("absent", "does not exist"),
        ("empty", "holds no files"),
        ("pipe", "is a pipe or a device"),
    ]
