import pytest

from mne_eegica.io import read_template

TRUTH = {"Fp1": 1.25, "Cz": -0.125, "Oz": 3.0}
BODY = "Fp1,1.25\nCz,-0.125\nOz,3\n"


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_template(tmp_path / "t.csv")

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("Modèle (µV)\r\n" + BODY, encoding) == TRUTH


@pytest.mark.parametrize(
    "text",
    [
        "CHANNEL,Weight\n" + BODY,
        "Subject,12\n\n,\nchannel,weight\n" + BODY + ",\nTotal,4.125\n",
        "Blink template\nKanal;Gewicht\nFp1;1,25\nCz;-0,125\nOz;3\n",
        "sep=;\nFp1;1.25\nCz;−0.125\nOz;3e0",
        "# note\nFp1\t1,25\t\rCz\t-0,125\rOz\t3",
        "channel name   weight\n Fp1   1.25\n Cz -0.125\n Oz 3",
        "Fp1 1,25\nCz -0,125\nOz 3",
        '"Fp1","1,25"\n"Cz","-0,125"\n"Oz","3"',
        "Fp1, 1.25\nCz, -0.125\nOz, 3",
        ",Fp1,1.25\n,Cz,-0.125\n,Oz,3",
        ",weight,channel,note\n0,1.25,Fp1,a\n1,-0.125,Cz,\n2,3,Oz,b",
        "Fp1,Cz,Oz\n1.25,-0.125,3",
        "Title\n\nFp1;Cz;Oz\n1,25;-0,125;3\n",
        "channel,Fp1,Cz,Oz\nweight,1.25,-0.125,3",
        ",Fp1,Cz,Oz\nblink,1.25,-0.125,3",
    ],
)
def test_layouts(read, text):
    assert read(text) == TRUTH


def test_small_and_numbered(read):
    assert read("Fp1,Fp2\n1,2") == read("Fp1,1\nFp2,2") == {"Fp1": 1, "Fp2": 2}
    assert read("1,0.5\n2,0.25") == {"1": 0.5, "2": 0.25}
    assert read("EEG 001,0.5\nEEG 002,1") == {"EEG 001": 0.5, "EEG 002": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "is empty"),
        ("channel,weight\n", "no channel names"),
        ("Fp1,n/a\nCz,1", "line 1: 'n/a' is not a finite"),
        ("Fp1,1e999\nCz,1", "not a finite"),
        ("Fp1,Cz,Oz\nNaN,1,2", "'NaN' of 'Fp1' is not a finite"),
        ("Fp1,1\nCz,\nOz,2", "line 2: expected"),
        ("Fp1,1\nFP1,2", "listed twice"),
        ("Fp1,1,25\nCz,0,5", "semicolons"),
        ("Fp1 1,25\nCz 0,5", "decimals or a new column"),
        ("Fp1\t1,250\nCz\t7", "decimals or thousands"),
        ("Fp1;1,25\nCz;0.5", "one decimal sign"),
        ("Fp1,Cz,Oz\n1,2", "2 weights stand under 3 names"),
        ("Fp1,Cz,Oz\n1,2,3\n4,5,6", "one row of weights"),
        ("PK\3\4\0\0\0\0", "not a text table"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_guessed_code_page_warns(read):
    with pytest.warns(RuntimeWarning, match="Windows-1252"):
        assert read("Réf,1\nCz,2", "cp1252") == {"Réf": 1, "Cz": 2}


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_a_faulty_cell_does_not_turn_decimal_commas_into_delimiters(read, delimiter):
    with pytest.raises(ValueError, match=r"line 3: '-1\.250,5' is not a finite"):
        read("Fp1;1,0\nCz;0,97\nOz;-1.250,5".replace(";", delimiter))
