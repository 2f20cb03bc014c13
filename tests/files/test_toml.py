import pytest

from myoedge.errors import InputError
from myoedge.files.toml import read_toml


@pytest.mark.parametrize(
    "content",
    [
        'from = "C:\\\\Users\\\\né"\r\n'.encode("utf-16"),
        'from = "C:\\Users\\né"\n'.encode("cp1252"),
        "```toml\nfrom\u00a0= \u201cC:\\Users\\né\u201d\n```\n".encode("utf-8-sig"),
    ],
)
def test_toml_as_saved(tmp_path, content):
    (tmp_path / "x.toml").write_bytes(content)
    assert read_toml(tmp_path / "x.toml") == {"from": "C:\\Users\\né"}


def test_a_mistake_names_its_line(tmp_path):
    (tmp_path / "x.toml").write_text("a = 1\nb = 1,5\n")
    with pytest.raises(InputError, match=r"x\.toml is not valid TOML.*line 2"):
        read_toml(tmp_path / "x.toml")
