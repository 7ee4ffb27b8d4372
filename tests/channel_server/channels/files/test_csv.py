import numpy as np
import pytest

from channel_server.channels import inspect_file
from channel_server.errors import ScenarioError

MATRIX = np.array([[1.5e-6 - 2e-6j, -2.5e-7 + 1e-6j, 3.25e-6j], [-4e-6 - 5.5e-6j, 0, 0.5 + 0.25j]])
PLAIN = "1.5e-6-2e-6i,-2.5e-7+1e-6i,3.25e-6i\n-4e-6-5.5e-6i,0,0.5+0.25i\n"
ROWS = PLAIN.splitlines()
SEMICOLONS = PLAIN.replace(",", ";")
SPELLINGS = {
    "plain": PLAIN,
    "python": "(1.5e-06-2e-06j),(-2.5e-07+1e-06j),3.25e-06j\n(-4e-06+-5.5e-06j),0j,(.5+.25j)",
    "spaced": "1.5E-6 - 2E-6i  -2.5e-7 + 1e-6i  0 + 3.25e-6i\n-4e-6 - 5.5e-6i  0  0.5 + 0.25i\n",
    "semicolons": SEMICOLONS,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "  " + PLAIN.replace(",", "   "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{entry.replace(".", ",")}"' for entry in row.split(",")) for row in ROWS
    ),
    "windows": "\ufeffsep=;\r\n" + SEMICOLONS.replace("\n", ";\r\n") + ";;;\r\n",
    "old mac": PLAIN.replace("\n", "\r"),
    "titles": "Channels of 3 May, 2024\n\n# comment\nant 1,ant 2,ant 3\n" + PLAIN,
    "pandas": f",0,1,2\n0,{ROWS[0]}\n1,{ROWS[1]}\n",
    "pandas without an index": "0,1,2\n" + PLAIN,
    "row names": f"ue,a,b,c\nUE 1,{ROWS[0]}\nUE 2,{ROWS[1]}\n",
    "typeset minus": PLAIN.replace("-", "−"),
}


@pytest.fixture
def read(tmp_path, source):
    def open_text(text, encoding="utf-8", **keys):
        (tmp_path / "h.txt").write_bytes(text.encode(encoding))
        keys = {"axes": ["terminal", "antenna"], "accept": ["normalised"], **keys}
        return source(path=tmp_path / "h.txt", **keys)

    return open_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_matrix(spelling, encoding, read):
    text = SPELLINGS[spelling] if encoding == "utf-8" else SPELLINGS[spelling].lstrip("\ufeff")
    opened = read(text, encoding)
    np.testing.assert_array_equal(next(opened.stream())[0], MATRIX)
    assert not opened.warnings


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
def test_what_numpy_writes_is_read_exactly(delimiter, tmp_path, truth, source):
    np.savetxt(tmp_path / "h.csv", truth[0, 0, :, 0], delimiter=delimiter, header="h")
    opened = source(path=tmp_path / "h.csv", axes=["terminal", "antenna"])
    np.testing.assert_array_equal(next(opened.stream())[0], truth[0, 0, :, 0])


def test_a_real_matrix_may_hold_gains(read):
    opened = read("-80,5;-90\n-inf;-100\n", axes=["terminal", "station"], values="gain-db")
    gain = opened.long_term(0, 1, np.ones((2, 2))).gain
    np.testing.assert_allclose(gain, [[10**-8.05, 0], [1e-9, 1e-10]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5,25\n7,75\n", "two ways"),
        ("1.5 +2i\n3.5 -4i\n", "two ways"),
        (PLAIN + "1e-6+1e-6i,2e-6i\n", "line 3 has 2 numbers, but line 1 has 3"),
        (PLAIN.replace(",0,", ",,"), "line 2 has an empty entry"),
        (PLAIN.replace("1.5e", "x.5e"), "line 1 has 'x.5e-6-2e-6i'"),
        (PLAIN.replace("1.5e-6-2e-6i", "n/a"), "line 1 has 'n/a'"),
        ("x.5e-6-2e-6i\n1e-6i\n2e-6i\n", "line 1"),
        (PLAIN.replace("-4e-6-5.5e-6i", "#N/A"), "line 2 has '#n/a'"),
        ("NA,NA,NA\n" + PLAIN, "line 1 has 'na'"),
        (PLAIN.replace("-", " ", 4), "line 1"),
        ("a,(80.5),-90.5\nb,-70.5,-60.5\n", r"line 1 has '\(80.5\)'"),
        ("a,-80.5,-90.5\nb,-70.5,-60.5\nTotal,-151,-151\n", "line 3 has 'total'"),
        ("bs1,bs2,bs3\n-80.5,-90.5,\n-70.5,-60.5,\n", "line 2 has an empty entry"),
        (PLAIN + "total,1,2\n", "line 3 has 'total'"),
        (SEMICOLONS.replace(".", ",", 1), "one decimal mark"),
        (PLAIN.replace(",0,", ",NaN,"), r"NaN at index \[1, 1\]"),
        ("(1,2) (3,4)\n(5,6) (7,8)\n", "CSV|no number"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(text, message, read):
    with pytest.raises(ScenarioError, match=message):
        read(text)


def test_real_numbers_among_complex_ones_are_doubted(read):
    for text in (
        f"17,{ROWS[0]}\n42,{ROWS[1]}\n",
        PLAIN.removesuffix("+0.25i\n"),
        "0\n1e-6j\n2e-6j",
    ):
        with pytest.raises(ScenarioError, match=r'"labels"\]'):
            read(text)


def test_one_column_as_pandas_saves_it_is_read_and_what_is_skipped_is_said(read, tmp_path):
    opened = read(",0\n0,(2e-6+1e-6j)\n1,(-1e-6+3e-6j)\n2,(4e-6-2e-6j)\n")
    np.testing.assert_array_equal(
        next(opened.stream())[0], [[2e-6 + 1e-6j], [-1e-6 + 3e-6j], [4e-6 - 2e-6j]]
    )
    for text in (opened.description, inspect_file(tmp_path / "h.txt")):
        assert "skipping its first row and column" in text
    assert "skipping" not in read(PLAIN).description
