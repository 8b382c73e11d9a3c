import os
import re
from pathlib import Path
from urllib.parse import unquote_to_bytes

import pytest

from mne_eegica.study import FileResult
from mne_eegica.study.report.index import index_page, is_index


def row(out, name, **fields):
    usual = {
        "status": "cleaned",
        "verdict": "ok",
        "rank": 32,
        "rank_after": 31,
        "n_blinks": 12,
        "removed_kinds": {"eye": 1, "muscle": 2},
        "artifact_left": {"blink": 0.07},
        "alpha_kept_occipital": 0.99,
        "most_growth": 1.0,
        "outputs": (out / f"{name}_ica.fif", out / "sub 1" / f"{name}_report.html"),
    }
    return FileResult(Path(f"{name}.fif"), name, **usual | fields)


def written(out, rows):
    (out / "index.html").write_text(index_page(rows, out, []), "utf-8")
    return (out / "index.html").read_text("utf-8")


def test_each_row_has_its_figures_and_the_odd_one_is_named(tmp_path):
    rows = [row(tmp_path, f"a{k}") for k in range(6)]
    rows += [
        row(tmp_path, "odd", alpha_kept_occipital=0.6),
        FileResult(
            Path("old.fif"), "old", "skipped", rank=8, components=(0,), n_blinks=3
        ),
        row(tmp_path, "y", verdict="review", findings=("Look <here>.",)),
        FileResult(Path("z.fif"), "z", "failed", "No <such> file."),
    ]
    page = written(tmp_path, rows)
    states = re.findall(r'<tr id="row-\d+" class="(\w+)"', page)
    assert states == [*["ok"] * 7, "unchecked", "review", "failed"]
    for part in ("1 eye, 2 muscle", "blink 7%", "31 of 32", "&lt;here&gt;", "&lt;such"):
        assert part in page.replace("\xa0", " ")
    assert "10 recordings: 1 failed, 1 to review" in page
    assert re.findall(r'y="13"[^>]*>([^<]*)', page) == ["odd"]
    assert not re.search("None|not set|<script", page)


def test_a_long_repair_is_named_and_a_brief_one_is_not_rounded_away(tmp_path):
    repairs = {"brief": {"F8": 0.004}, "long": {"Pz": 0.21}, "none": {}}
    rows = [row(tmp_path, k, repaired=v, usable=0.996) for k, v in repairs.items()]
    page = written(tmp_path, rows).replace("\xa0", " ")
    assert re.findall(r'y="13"[^>]*>([^<]*)', page) == ["long"]
    for part in ("F8 &lt;1%", "Pz 21%", "&gt;99%"):
        assert part in page


@pytest.mark.parametrize("name", ['<i>"é" &amp; #1?%20', "mailto:x", "a\udcff"])
def test_any_name_stays_text_and_its_link_leads_to_the_report(tmp_path, name):
    if os.name == "nt" and not name.isprintable():
        pytest.skip("Windows has no bytes in its names")
    page = written(tmp_path, [row(tmp_path, name), row(tmp_path, name)])
    (link,) = set(re.findall('<a href="([^#"][^"]*)"', page))
    assert re.fullmatch(r"[\w%/.]+", link, re.ASCII)
    assert os.fsdecode(unquote_to_bytes(link)) == f"sub 1/{name}_report.html"
    assert "<i>" not in page


def test_our_page_is_told_from_another(tmp_path):
    assert "0 recordings" in written(tmp_path, [])
    assert is_index(tmp_path / "index.html")
    (tmp_path / "index.html").write_text("<!DOCTYPE html><p>Our lab")
    assert not is_index(tmp_path / "index.html")
