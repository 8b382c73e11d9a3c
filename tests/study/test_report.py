import base64
import io
import re
import subprocess
import sys
import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest
from markupsafe import escape
from matplotlib.image import imread
from study_fixtures import clean, read_csv, recording, save
from troubles import TEN_TWENTY

import mne_eegica as eegica
from mne_eegica.study._settings import make_settings
from mne_eegica.study.report.charts import curve
from mne_eegica.study.report.excerpt import Excerpt
from mne_eegica.study.report.page import CleaningReport
from mne_eegica.study.run.job import Job
from mne_eegica.study.store.account import account_of


def test_names_stay_text_and_the_page_stands_alone(tmp_path, in_process):
    raw = recording().rename_channels({"Fpz": r"Fpz $\x$ <i>", "VEOG": "<u>EOG"})
    raw.drop_channels(["Fp1", "Fp2"])
    study = clean(
        save(tmp_path / "=1+1 é&amp;$_$.fif", raw), tmp_path / "out put", threshold=0.7
    )
    (row,) = study.rows
    assert row.components
    page = (tmp_path / "out put" / f"{row.name}_report.html").read_text("utf-8")
    body = page.partition("<body")[2]
    assert "&lt;u&gt;EOG" in body
    assert "&amp;amp;" in body
    assert not re.search("<u>|<i>|é&amp;[$]", body)
    assert body.count('aria-label="Time course"') == row.n_components
    assert not re.search('<script|<link|(src|href)="(?!#|data:|[.]/)', page)
    assert 'href="./index.html"' in page
    for part in (row.message, "Blinks: ", "infomax", eegica.__version__, "numba"):
        assert part in body
    assert read_csv(study.summary)[0]["name"] == f"'{row.name}"


def render(folder, inst, *removals, thresholds=(None,), stability=None):
    settings = replace(
        make_settings({}), thresholds=list(thresholds), stability=stability is not None
    )
    job = Job(folder / "a.fif", "a", settings, folder, folder / ".staging", False, ())
    report, notes = CleaningReport(job, inst), []
    for removal, threshold in zip(removals, settings.thresholds, strict=True):
        account = account_of(removal, "a", settings.describe(), threshold)
        notes += report.add_removal(removal, threshold, account)
    report.save(folder / "a_report.html", removals[0].ica, notes, [], stability)
    return (folder / "a_report.html").read_text("utf-8")


def cards(page):
    found = re.findall(r'<article id="component-(\d+)"(.*?)</article>', page, re.S)
    return {int(k): card for k, card in found}


def heights(markup, style):
    """Read the curves of one style back, in quarters of a pixel from the top."""
    paths = re.findall(f'class="{style}" transform="[^"]*" d="m([^"]*)"', markup)
    return [np.array(path.split(), int)[1::2].cumsum() for path in paths]


@pytest.fixture(scope="module")
def raw():
    return recording()


@pytest.fixture(scope="module")
def removal(raw):
    return eegica.remove_blinks(raw, method="infomax")


def test_every_component_has_a_card_and_the_removed_lead(tmp_path, raw, removal):
    last = removal.ica.n_components_ - 1
    labels = removal.labels.overrule(remove=[last])
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        result = eegica.remove_artifacts(raw, labels=labels)
    scores = np.linspace(0.11, 0.88, 8)
    page = render(tmp_path, raw, result, stability=scores)
    found = cards(page)
    assert sorted(found) == list(range(8))
    assert list(found)[: len(result.components)] == result.components
    for k, card in found.items():
        assert escape(str(result.labels.evidence[k])) in card
        assert str(result.outcomes[k]) in card
        assert f"{k}: {result.labels.kinds[k]}" in card
        assert f"brain {result.labels.probabilities['brain'][k]:.2f}" in card
        assert f"stability {scores[k]:.2f}" in card
        assert card.count("<svg") == 3
    assert page.index(f"Verdict: {result.check.verdict}") < page.index("<figure")
    for part in (*map(escape, result.check.findings), "a_components.tsv"):
        assert part in page
    for part in ("overruled the decision for 1 component", "fell from 8 to 7"):
        assert part in page
    assert "Himberg et al. (2004)" in page
    assert "Lee et al. (1999)" in page
    assert "Palmer" not in page


def test_the_eyes_in_a_difference_of_conditions_are_shown(tmp_path, raw):
    events = mne.Annotations(np.arange(1, 29), 0, ["<a>", "b"] * 14)
    raw = raw.copy().set_annotations(events)
    with warnings.catch_warnings(action="ignore"):
        removal = eegica.remove_artifacts(raw, method="infomax")
    (confound,) = removal.check.confounds.values()
    cells = "".join(f"<td>{1e6 * volts:.1f} µV</td>" for volts in confound)
    assert f"&lt;a&gt; against b</td>\n{cells}" in render(tmp_path, raw, removal)


def test_the_row_of_a_repaired_channel_says_that_it_leaves_the_repair_out(tmp_path):
    raw = eegica.simulation.simulate_recording(duration=40).recording.pick(TEN_TWENTY)
    noise = 3e-4 * np.random.default_rng(0).standard_normal(raw.n_times)
    raw.apply_function(lambda x: x + noise * (raw.times < 8), ["C4"])
    with warnings.catch_warnings(action="ignore"):
        page = render(tmp_path, raw, eegica.remove_artifacts(raw, method="infomax"))
    assert page.count("(repair aside)") == page.count("C4 (repair aside)") == 1


def test_the_map_of_blinks_is_at_the_front(tmp_path, raw, removal):
    card = cards(render(tmp_path, raw, removal))[removal.components[0]]
    png = base64.b64decode(re.search('base64,([^"]*)', card)[1])
    image = imread(io.BytesIO(png))
    redness = (image[..., 0] - image[..., 2])[:, 22:34]
    assert redness[:12].max() > 0.45 > 0.2 > np.abs(redness[-20:]).max()


def test_scores_and_traces_show_the_removal(tmp_path, raw, removal):
    page = render(tmp_path, raw, removal)
    for k, card in cards(page).items():
        assert f"Correlation with the eyes: {removal.scores[k]:+.2f}." in card
    chart = page.partition("Where much was removed")[2].partition("</svg>")[0]
    before, after = heights(chart, "before")[0], heights(chart, "after")[0]
    assert np.ptp(before) > 1.5 * np.ptp(after)


def test_each_threshold_has_its_verdict(tmp_path, raw, removal):
    with warnings.catch_warnings(action="ignore"):
        strict = eegica.remove_blinks(raw, ica=removal.ica, threshold=1)
    page = render(tmp_path, raw, removal, strict, thresholds=[0.7, 1])
    assert len(re.findall("Threshold [.0-9]*: Verdict", page)) == 2
    assert re.search("Threshold 1.*It was kept", cards(page)[removal.components[0]])
    assert "Nothing was subtracted" in page


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["epochs", "bipolar", "unnamed", "meg", "nan", "mne"])
def test_any_recording_is_drawn(tmp_path, raw, removal, monkeypatch, form):
    monkeypatch.setattr("mne_eegica.study.report.excerpt._MOST_VALUES", 30_000)
    inst, ica = raw.copy(), eegica.Infomax(4)
    if form == "epochs":
        inst = mne.make_fixed_length_epochs(inst, 1.5, preload=True)
    elif form == "bipolar":
        inst = mne.set_bipolar_reference(inst, raw.ch_names[:6], raw.ch_names[1:7])
    elif form in ("unnamed", "meg"):
        types = ["eeg"] * 8 if form == "unnamed" else ["mag"] * 3 + ["grad"] * 5
        info = mne.create_info(9, raw.info["sfreq"], [*types, "eog"])
        inst = mne.io.RawArray(raw.get_data() * (1e-8 if form == "meg" else 1), info)
    elif form == "nan":
        inst[:, 100:200] = np.nan
        inst.annotations.append(0, 12, "BAD_gap")
    else:
        ica = mne.preprocessing.ICA(4, method="infomax", max_iter=5).fit(inst)
    page = render(tmp_path, inst, eegica.remove_artifacts(inst, ica=ica, preload=False))
    assert len(cards(page)) == 4
    bars = form in ("bipolar", "unnamed", "meg")
    assert page.count("Weight on each channel") == 4 * bars
    assert ("An existing decomposition" in page) == (form == "mne")
    assert not re.search(r"\b(nan|inf)\b", re.sub('base64,[^"]*|<td>/.*?<', "", page))


def test_an_excerpt_is_bounded_and_holds_the_events(monkeypatch):
    monkeypatch.setattr("mne_eegica.study.report.excerpt._MOST_VALUES", 20_000)
    data = 1e-5 * np.random.default_rng(0).standard_normal((2, 200_000))
    data[0, 123_450] = 1e-2
    raw = mne.io.RawArray(data, mne.create_info(2, 100.0, "eeg"), first_samp=5000)
    excerpt = Excerpt(raw, raw, raw.ch_names, mne.Annotations([1234.4], [0.2], ["pop"]))
    assert excerpt.traces[0].size <= 22_000
    assert excerpt.sample(excerpt.traces[0][0].argmax()) == 123_450
    # White noise has its variance spread up to 50 Hz, and the pop adds nothing.
    assert excerpt.spectra(0)[1].mean() == pytest.approx(1e-10 / 50, rel=0.05, abs=0)


def test_a_thinned_curve_keeps_its_peaks():
    values = np.zeros(10_000)
    values[[17, 9_999]] = 5, -3
    (drawn,) = heights(curve(values, 0, 100), "after")
    assert (len(drawn), drawn.max(), drawn.min()) == (200, 20, -12)


def test_the_report_needs_no_pyplot():
    code = "import sys, mne_eegica.study; assert 'matplotlib.pyplot' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
