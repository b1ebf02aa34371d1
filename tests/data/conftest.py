import pytest

from uci_causal.data.reading import quick_columns, table
from uci_causal.options import ReadOptions
from uci_causal.remedies import in_command


@pytest.fixture(autouse=True)
def _advice_as_flags():
    """They are shorter to expect. `test_remedies.py` has the wording for Python."""
    with in_command():
        yield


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
        frame, notices = table.read(path, ReadOptions(**options))
        return frame, " ".join(notice.text for notice in notices)

    return read
