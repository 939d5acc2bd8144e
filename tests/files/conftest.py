import numpy as np
import pytest

from divrate.files import Options, read_samples, read_sizes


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
def small_chunks(monkeypatch):
    """Make a file of a few thousand rows span many chunks."""
    monkeypatch.setattr("divrate.files.rows.CHUNK", 2000)
    monkeypatch.setattr("divrate.files.scan.SCREENED_BYTES", 2000)


@pytest.fixture
def samples(save):
    """Read content as if it were a file, and return each sample's reading by its labels."""

    def samples(content, **options):
        parts = read_samples(save(content), Options(**options))
        return {" ".join(part.group.values()): part.reading or part.error for part in parts}

    return samples


@pytest.fixture
def lengths():
    """Three hundred sizes, as a microscope's software would round them."""
    return np.random.default_rng(5).lognormal(1, 0.25, 300).round(3).tolist()
