import pytest

from divrate.files import read_sizes


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="cells.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def read(save):
    """Read text as if it were a file."""
    return lambda content, **options: read_sizes(save(content), **options)


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a file of a few thousand rows span many blocks."""
    monkeypatch.setattr("divrate.files.text.BLOCK", 2000)
