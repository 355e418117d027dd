import pandas as pd
import pytest

from tsarm.tables import read_series


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, and check that reading the result again changes nothing."""

    def read_content(content, *, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        frame = read_series(path, **options)
        for again in (read_series(frame), read_series(frame, **options)):
            pd.testing.assert_frame_equal(again, frame, check_exact=True)
            assert again.attrs == frame.attrs
        return frame

    return read_content
