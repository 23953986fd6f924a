"""Files that cannot be read say why."""

import os

import pytest

import femopnorm as fo

STUDY = """
[structure]
type = "mesh"
file = {}
"""


def refusal(path, text):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(fo.InputError) as caught:
        fo.load(path)
    assert caught.value.file == str(path)
    return caught.value.message


@pytest.mark.parametrize(
    "path",
    [
        r'"C:\Users\me\ribs.inp"',  # a bad escape
        r'"meshes\plate.msh"',  # an unknown one
        '"meshes\\"',  # the quote is escaped
        r'"meshes\new\ribs.inp"',  # valid TOML, with line breaks in it
        r'"meshes\tower.msh"',
        pytest.param(r"'meshes\plate.msh'", marks=pytest.mark.skipif(os.sep == "\\", reason="it is valid")),
    ],
)
def test_a_windows_path_gets_a_hint(tmp_path, path):
    assert "backslash" in refusal(tmp_path / "study.toml", STUDY.format(path))


@pytest.mark.parametrize("value", ['"meshes/plate.msh"', "plate.msh", '"plate.msh'])
def test_other_faults_get_none(tmp_path, value):
    title = r'title = "a \"quoted\" word"'
    assert "backslash" not in refusal(tmp_path / "study.toml", title + STUDY.format(value))


def test_a_pattern_of_records_gets_the_hint_too():
    with pytest.raises(fo.InputError, match="backslash"):
        fo.Records(files="data\records*.csv")


@pytest.mark.parametrize("depth", [300, 5000])
@pytest.mark.parametrize(
    ("name", "nested"),
    [
        ("lists.toml", lambda n: "title = " + "[" * n + "]" * n),
        ("tables.toml", lambda n: "title = " + "{ a = " * n + "1" + " }" * n),
        ("keys.toml", lambda n: "[parameters" + ".a" * n + "]"),
        ("lists.json", lambda n: "[" * n + "]" * n),
        ("tables.json", lambda n: '{"a": ' * n + "1" + "}" * n),
    ],
)
def test_deep_nesting_is_refused(tmp_path, name, nested, depth):
    assert "nested" in refusal(tmp_path / name, nested(depth))


@pytest.mark.parametrize(("name", "start"), [("long.toml", "a = "), ("long.json", "")])
def test_an_endless_number_is_refused(tmp_path, name, start):
    assert "not valid" in refusal(tmp_path / name, start + "1" * 5000)
