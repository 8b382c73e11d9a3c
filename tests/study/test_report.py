import re

import numpy as np
import pytest
from study_fixtures import clean, read_csv, recording, save

import mne_eegica as eegica
from mne_eegica.viz._cleaning import draw_maps, draw_scores, draw_traces


def test_names_stay_text_and_the_page_stands_alone(tmp_path, in_process):
    raw = recording().rename_channels({"Fpz": r"Fpz $\x$ <i>", "VEOG": "<u>EOG"})
    raw.drop_channels(["Fp1", "Fp2"])
    study = clean(save(tmp_path / "=1+1 é&amp;$_$.fif", raw), tmp_path / "out put")
    (row,) = study.rows
    assert row.components
    page = (tmp_path / "out put" / f"{row.name}_report.html").read_text("utf-8")
    body = page.partition("<body")[2]
    assert "&lt;u&gt;EOG" in body
    assert "&amp;amp;" in body
    assert not re.search("<u>|<i>|é&amp;[$]", body)
    assert len(re.findall(r'class="figure-img[^>]*src="data:image/png', body)) == 3
    assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', page)
    for part in (row.message, "is ocular", "infomax", eegica.__version__, "numba"):
        assert part in body
    assert read_csv(study.summary)[0]["name"] == f"'{row.name}"


@pytest.fixture(scope="module")
def removal():
    raw = recording()
    for ch in raw.info["chs"][3:5]:
        ch["loc"][:3] = np.nan
    return eegica.remove_blinks(raw, method="infomax")


def test_maps_use_the_placed_channels_and_lead_with_the_ocular(removal):
    figure = draw_maps(removal, 4)
    assert figure.get_suptitle().startswith("4 of 8 components on 6 of 8 channels")
    assert figure.axes[0].get_title() == f"{removal.components[0]}: ocular"
    image = figure.axes[0].images[0].get_array()
    assert image[30:].max() > 0.9 > 0.3 > np.abs(image[:15]).max()  # at the front


def test_scores_and_traces_show_the_removal(removal):
    bars = draw_scores(removal, 0.7, "r").axes[0].containers[0]
    heights = np.abs(removal.scores[sorted(removal.components)])
    assert [bar.get_height() for bar in bars] == pytest.approx(heights)
    before, after = draw_traces(removal).axes[0].lines
    assert np.ptp(before.get_ydata()) > 1.5 * np.ptp(after.get_ydata())
