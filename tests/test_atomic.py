import pytest

from divrate import InputError
from divrate.common.atomic import write_files


def test_a_failure_leaves_every_file_as_it_was(tmp_path):
    (tmp_path / "old").write_text("kept")
    with pytest.raises(InputError, match="Cannot write"):
        write_files({tmp_path / "old": "new", tmp_path / "old" / "below": "impossible"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "kept"}
