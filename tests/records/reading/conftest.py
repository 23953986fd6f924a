import pytest

from femopnorm.records import read_record


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **keys):
        path = tmp_path / "record.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_record(path, **keys)

    return write_and_read
