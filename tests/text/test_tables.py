import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femopnorm import InputError
from femopnorm.text.columns import columns_of
from femopnorm.text.files import lines_of
from femopnorm.text.tables import read_table

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)


def numbers(text):
    return columns_of(read_table(lines_of(text.encode()))).values


@st.composite
def tables(draw):
    """The lines of a table in some spelling, and its numbers."""
    height, width = draw(st.integers(3, 6)), draw(st.integers(2, 4))
    eighths = draw(st.lists(st.integers(-(10**5), 10**5), min_size=height * width, max_size=height * width))
    values = np.reshape(eighths, (height, width)) / 8
    form = draw(st.sampled_from(["{:.3f}", "{:.10g}", "{:.9e}", "{:,.3f}", "{:,.10g}", "{:+.4f}"]))
    marks = str.maketrans(".,", draw(st.sampled_from([".,", ",.", ".'"])))
    rows = [[form.format(x).translate(marks) for x in row] for row in values]
    separator = draw(st.sampled_from([",", ";", "\t", " ", "|", "   "]))
    if draw(st.booleans()) or (separator == "," and any("," in cell for row in rows for cell in row)):
        rows = [[f'"{cell}"' for cell in row] for row in rows]
    if draw(st.booleans()):
        rows = [[f"u{k}", *row] for k, row in enumerate(rows)]
    remark = draw(st.sampled_from(["", "  # checked, twice"]))
    return [separator.join(row) + remark for row in rows], values


@SEEDED
@given(
    tables(),
    st.sampled_from(["", "Frame 2, in N and m\n", "% saved 2020-01-02\n\n"]),
    st.sampled_from(["\n", "\n// next\n", "\n\n"]),
    st.sampled_from(["", "\n", "\nEnd\n"]),
)
def test_any_spelling_gives_the_numbers_or_names_a_doubtful_mark(table, above, between, below):
    lines, values = table
    try:
        found = numbers(above + between.join(lines) + below)
    except InputError as error:
        assert "which may be" in str(error)
    else:
        # Where every mark is a point before three digits, it is a decimal point.
        only_points = not any("," in line.partition("#")[0].replace('","', "") for line in lines)
        assert np.array_equal(found, values) or (only_points and not (values % 1).any())


@SEEDED
@given(tables(), st.integers(0, 5), st.sampled_from(["1O", "#DIV/0!", "1..5", "inf", "1e999"]))
def test_a_damaged_row_is_never_passed_over(table, index, slip):
    lines = [line.partition("  #")[0] for line in table[0]]
    index %= len(lines)
    last_cell = lines[index].replace("\t", " ").replace(";", " ").replace("|", " ").split()[-1]
    last_cell = '"' + last_cell.split('"')[-2] + '"' if '"' in last_cell else last_cell
    if last_cell == lines[index]:
        last_cell = last_cell.rpartition(",")[2]
    lines[index] = lines[index].removesuffix(last_cell) + slip
    with pytest.raises(InputError, match=f"line {index + 1} |which may be"):
        numbers("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.000,5;2\n3;4", [[1000.5, 2], [3, 4]]),
        ("2,000;1,500\n0,5;1", [[2, 1.5], [0.5, 1]]),
        ("1,000\t0.04\n20\t0.01", [[1000, 0.04], [20, 0.01]]),
        ("1 000,5\t2\n3\t4", [[1000.5, 2], [3, 4]]),
        ("a,b\n-,-\n1.5,2\n3,4", [[1.5, 2], [3, 4]]),
        ("8'192.125;1.500\n2.250;3.000", [[8192.125, 1.5], [2.25, 3]]),
        ("! a\n1 2 # b\n// c\n3 4\n% d", [[1, 2], [3, 4]]),
        ("ch1,ch2\n5,4\n3,9\n7,1\n2,2", [[5, 4], [3, 9], [7, 1], [2, 2]]),
        (
            "  1.5  2.5  3.5\n  1.5       3.5\n       2.5",
            [[1.5, 2.5, 3.5], [1.5, np.nan, 3.5], [np.nan, 2.5, np.nan]],
        ),
        (" 53.61184.60-12.00\n  1.00  2.00  3.00", [[53.61, 184.6, -12], [1, 2, 3]]),
    ],
)
def test_spellings(text, expected):
    np.testing.assert_array_equal(numbers(text), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2,000;1,500\n1;2", "line 1 has '2,000', which may be 2 or 2000"),
        ("0.1\t0.987\n0.2\t1,234\n0.3\t0.5", "line 2 has '1,234'"),
        ("M =\n\n  1.0e-04 *\n\n  2.0 1.0\n  1.0 3.0\n", "line 3, .* is a factor"),
        ("1.5 2\n#### ####\n3 4\n", "line 2 .* too wide"),
        ("1.5 2\nsecond run\n3 4\n5 6\n7 8", "line 2 is not a row"),
        ("1 2\n3 4\n5 6\nsecond run\n7 8", "line 4 is not a row"),
    ],
)
def test_what_cannot_be_placed_is_named(text, words):
    with pytest.raises(InputError, match=words):
        numbers(text)
