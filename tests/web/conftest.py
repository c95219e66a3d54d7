import pytest

from tests.serving import desk_in


@pytest.fixture
def desk(tmp_path):
    with desk_in(tmp_path / "my shop #1?") as own:
        yield own
