import warnings

import pytest

import uci_causal as uc
from uci_causal.data.reading import quick_columns


@pytest.fixture(params=["careful", "quick"])
def read(request, tmp_path, monkeypatch):
    """Every test runs through both readers of text."""
    if request.param == "quick":
        monkeypatch.setattr(quick_columns, "FROM_BYTES", 0)

    def read(content, **options):
        """The table, and its notices as one text."""
        (path := tmp_path / "table.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", uc.UCIWarning)
            return uc.read_table(path, **options), " ".join(str(warning.message) for warning in caught)

    return read
