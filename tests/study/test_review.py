"""The viewer shows what was saved, and saves what the command would."""

import http.client
import json
import os
import shutil
from urllib.parse import urlsplit

import browser
import mne
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import (
    add_mark,
    clean,
    edit,
    flip,
    listing,
    read_csv,
    read_tsv,
    recording,
    save,
)

from mne_eegica.artifacts import Mark, read_marks
from mne_eegica.cli import main
from mne_eegica.study.review import cards, draft, session, start
from mne_eegica.study.review.montages import montages
from mne_eegica.study.review.view import marks_at
from mne_eegica.study.review.window import read_window, thinned
from mne_eegica.study.run import batch
from mne_eegica.study.run.processes import run_here
from mne_eegica.study.store.items import find_items
from mne_eegica.study.store.moved import relocate

OPTIONS = {"remove": "all", "method": "fastica"}
ODD = "<b>$$x$$</b>"
SPAN = Mark(20, 2, "unusable", "", "bad")


def here(jobs, n_jobs):
    return (run_here(job) for job in jobs)


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    for module in (batch, session):
        monkeypatch.setattr(module, "run_locally", here)


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """Blinks, mains hum, a dropout from 24 to 28 s, and a name that is markup."""
    folder, raw = tmp_path_factory.mktemp("study"), recording()
    hum = np.outer(np.linspace(1, 3, 9), 1e-5 * np.sin(2 * np.pi * 50 * raw.times))
    live = (raw.times < 24) | (raw.times >= 28)
    raw.apply_function(lambda x: (x + hum) * live, "all", channel_wise=False)
    raw.set_annotations(mne.Annotations(3, 0, ODD))
    save(folder / "in" / "a.fif", raw.rename_channels({"C4": ODD}))
    (folder / "in" / "broken.edf").write_text("no recording")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "run_locally", here)
        clean(folder / "in", folder / "out", **OPTIONS)
    return folder


@pytest.fixture
def out(cleaned, tmp_path):
    return shutil.copytree(cleaned, tmp_path / "study") / "out"


def rerun(out, **more):
    return clean(out.parent / "in", out, **OPTIONS | more).rows[0]


def window(one, start, stop):
    saved = one.saved
    span = slice(round(start * saved.sfreq), round(stop * saved.sfreq))
    recorded = montages(saved.info, saved.shown)["Recorded"]
    return read_window(one, recorded, slice(None), span, None)


def first_blink(one):
    return next(mark for mark in one.marks if mark.description == "blink")


def previewed(one):
    """Give all samples once the preview is ready."""
    one.after()
    one.preview.planned.result()
    assert one.after() is not one.saved.after
    return window(one, 0, one.saved.seconds)[1]


@pytest.mark.parametrize("change", ["blink", "component", "brain", "electrode"])
def test_the_preview_is_what_saving_gives(out, change):
    one = session.ReviewSession(out, "a")
    blink, after = first_blink(one), window(one, 0, 30)[1]
    assert_array_equal(after, mne.io.read_raw_fif(out / "a_clean_raw.fif").get_data())
    for _ in range(2):
        one.undo()
        assert_array_equal(window(one, 0, 30)[1], after)
        if change == "blink":
            one.replace_mark(blink, draft.turned(blink))
        elif change == "component":
            one.change(one.draft.turning(one.entries.index("bad eye"), "bad eye"))
        elif change == "brain":
            one.change(one.draft.adding(Mark(5, 3, "brain", "", "good")))
        else:
            one.change(one.draft.adding(Mark(5, 3, "electrode", "C3", "bad")))
    preview = previewed(one)
    assert np.abs(preview - after).max() > 5e-6
    assert one.save() == "Saved." and not one.pending
    assert one.save() == "Nothing new."
    assert_allclose(window(one, 0, 30)[1], preview, rtol=1e-6, atol=1e-12)  # as stored
    assert rerun(out).status == "skipped"


def test_the_table_says_what_a_person_decided(out):
    one = session.ReviewSession(out, "a")
    kept, other = [k for k, entry in enumerate(one.entries) if entry == "good other"][
        :2
    ]
    one.change(one.draft.turning(other, one.entries[other]).keeping(kept))
    entries = one.entries
    one.save()
    assert one.saved.entries == entries
    rows = read_tsv(out / "a_components.tsv")
    assert rows[other]["status_description"].endswith("You decided to remove it.")
    assert "kept" not in rows[other]["status_description"]
    manual = [k for k, row in enumerate(rows) if row["annotate_method"] == "manual"]
    assert manual == [kept, other]


def test_a_mark_in_one_joined_run_leaves_the_other_signed_off(tmp_path):
    for k in range(2):
        save(tmp_path / "in" / f"r{k}.fif", recording(k).crop(0, 15))
    clean(tmp_path / "in", out := tmp_path / "out", join_runs=True)
    session.ReviewSession(out, "r1").sign_off("Ann")
    one = session.ReviewSession(out, "r0")
    assert "joined with r1" in cards.verdict_card(one)
    one.replace_mark(first_blink(one), draft.turned(first_blink(one)))
    one.change(one.draft.adding(Mark(9, 2, "unusable", "", "bad")))
    preview = previewed(one)
    one.save()
    assert_allclose(window(one, 0, 16)[1], preview, rtol=1e-6, atol=1e-12)
    assert [row["signed_off"][:3] for row in read_csv(out / "summary.csv")] == [
        "",
        "Ann",
    ]


def test_a_click_means_the_blink_before_what_overlaps_it():
    muscle, blink = (
        Mark(6.7, 0.2, "muscle", "", "bad"),
        Mark(6.5, 1, "blink", "", "bad"),
    )
    assert marks_at([muscle, SPAN, blink], 6.8, 0.04) == [blink, muscle]


def test_a_table_that_changed_meanwhile_loses_nothing(out):
    one = session.ReviewSession(out, "a")
    one.change(one.draft.adding(SPAN).turning(5, one.entries[5]))
    marks = add_mark(out / "a_marks.tsv", 2, 1, "unusable", "n/a", "bad")
    components = edit(out / "a_components.tsv", {6: "bad"}, annotate_author="Ann")
    assert "a_edited-2_marks.tsv" in one.save()
    assert (out / "a_edited-1_components.tsv").read_bytes() == components
    assert (out / "a_edited-2_marks.tsv").read_bytes() == marks
    assert {mark.onset for mark in one.saved.manual} == {2, 20}
    assert {5, 6} <= {*one.saved.item.row.components}
    assert read_tsv(out / "a_components.tsv")[6]["annotate_author"] == "Ann"


def test_decisions_about_components_do_not_pass_to_a_new_fit(out):
    one = session.ReviewSession(out, "a")
    one.change(one.draft.adding(SPAN).turning(5, one.entries[5]))
    rerun(out, overwrite=True, method="sobi")
    assert "a_edited-1_components.tsv" in one.catch_up()
    assert read_tsv(out / "a_edited-1_components.tsv")[5]["status"] == "bad"
    assert one.draft == draft.Draft(added=(SPAN,))


def test_a_sign_off_shows_until_the_cleaning_changes(out):
    def summary():
        return {row["name"]: row for row in read_csv(out / "summary.csv")}

    one = session.ReviewSession(out, "a")
    one.sign_off("=Ann <i>")
    assert summary()["a"]["signed_off"].startswith("'=Ann <i>, 20")
    assert summary()["broken"]["status"] == "failed"
    assert "signed off by =Ann &lt;i&gt;" in (out / "index.html").read_text("utf-8")
    assert rerun(out).signed_off
    one.change(one.draft.adding(SPAN))
    with pytest.raises(ValueError, match="Save or undo"):
        one.sign_off("Ann")
    one.save()
    assert summary()["a"]["signed_off"] == ""


def test_a_moved_recording_is_found_by_its_content(cleaned, out, tmp_path):
    record = json.loads((out / "a_record.json").read_text())
    record["source"] = str(out.parent / "in" / "a.fif")
    (out / "a_record.json").write_text(json.dumps(record))
    save(tmp_path / "disk" / "another" / "a.fif")
    shutil.move(out.parent / "in", tmp_path / "disk" / "moved")
    with pytest.raises(FileNotFoundError, match="--recordings FOLDER"):
        session.ReviewSession(out, "a")
    (tmp_path / "disk/moved/a.fif").rename(tmp_path / "disk/moved/b.fif")
    assert relocate(find_items(out).values(), (tmp_path / "disk").iterdir()) == ["a"]
    assert (
        session.ReviewSession(out, "a").saved.item.row.path
        == tmp_path / "disk/moved/b.fif"
    )


def test_epochs_keep_their_places_when_some_are_dropped(tmp_path):
    epochs = mne.make_fixed_length_epochs(recording(), 2, preload=True)
    out = tmp_path / "out"
    clean(save(tmp_path / "e-epo.fif", epochs), out, method="fastica")
    one = session.ReviewSession(out, "e-epo")
    one.change(one.draft.adding(Mark(2.5, 0.5, "unusable", "", "bad")))
    preview = previewed(one)
    one.save()
    assert_allclose(window(one, 0, 30)[1], preview, rtol=1e-6, atol=1e-12)
    assert "1 of 15 epochs are dropped" in cards.verdict_card(one)
    held = [file.path for file in psutil.Process().open_files()]
    assert not [path for path in held if path.startswith(str(tmp_path))]
    before, after = window(one, 2, 6)
    stored = mne.read_epochs(out / "e-epo_clean-epo.fif").get_data()
    assert_allclose(before, np.hstack(epochs.get_data()[1:3]))
    assert np.isnan(after[:, : stored.shape[2]]).all()
    assert_array_equal(after[:, stored.shape[2] :], stored[1])


def test_montages_and_thinning():
    info = mne.create_info(["Fp1", "F7", "T3", "Cz", "EOG"], 100, ["eeg"] * 4 + ["eog"])
    info["bads"] = ["Cz"]
    found, data = montages(info, info["ch_names"]), np.array([[1.0, 2, 6, 50, 9]]).T
    derived = {name: one.derive(data, slice(None))[:, 0] for name, one in found.items()}
    assert_allclose(derived["Average"], [-2, -1, 3, 50, 9])
    assert_allclose(derived["Double banana"], [-1, -4])
    assert found["Double banana"].labels == ["Fp1–F7", "F7–T7"]
    spike = np.zeros((1, 50_000))
    spike[0, 12_345] = 7
    assert thinned(spike)[1].max() == 7 and thinned(spike)[1].size == 2000


def test_the_command_says_what_is_missing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(start, "find_spec", lambda name: True)
    assert main(["review", str(tmp_path)]) == 1
    assert "holds no cleaned recording" in capsys.readouterr().err
    monkeypatch.setattr(start, "find_spec", lambda name: None)
    assert main(["review", str(tmp_path)]) == 1
    assert "mne-eegica[review]" in capsys.readouterr().err


def test_the_server_answers_only_its_own_address(out):
    pytest.importorskip("bokeh")
    with browser.served(out) as (address, pid):
        url = urlsplit(address)

        def status(path, **headers):
            connection = http.client.HTTPConnection(url.netloc)
            connection.request("GET", path, headers=headers)
            code = connection.getresponse().status
            connection.close()
            return code

        process = psutil.Process(pid)
        listed = getattr(process, "net_connections", None) or process.connections
        assert {one.laddr.ip for one in listed()} == {"127.0.0.1"}
        assert status(url.path) == 200
        assert status("/") == status("/guess/") == 404
        assert status(f"{url.path}a_record.json") == 404
        assert status(f"{url.path}static/../__init__.py") == 403
        assert status(url.path, Host="localhost:1") == 200  # as through a tunnel
        for page in ("", "index.html", "a_report.html"):
            assert status(url.path + page) == 200
            assert status(url.path + page, Host="elsewhere.invalid") == 403
        (out / "mine.html").write_text("not a report")
        assert status(f"{url.path}mine.html") == 404
        assert status(url.path, Origin="http://localhost:1") == 403
        upgrade = {"Upgrade": "websocket", "Connection": "Upgrade"}
        assert status(f"{url.path}ws", Origin="http://localhost:1", **upgrade) == 403


@pytest.mark.skipif(
    not (browser.CHROMIUM or os.environ.get("MNE_EEGICA_REQUIRE_BROWSER")),
    reason="there is no Chromium",
)
def test_correcting_in_the_browser_equals_editing_the_tables(cleaned, out, tmp_path):
    pytest.importorskip("bokeh")
    pytest.importorskip("playwright")
    one = session.ReviewSession(out, "a")
    blink, hum = first_blink(one), one.entries.index("bad line")
    heights = f"Array.from({browser.MODEL}('lines').data.ys[9]).join()"
    with browser.served(out) as (address, _), browser.browser_page() as page:
        asked, errors = [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))

        def click(name):
            page.get_by_role("button", name=name, exact=True).last.click()

        def expect(words):
            page.get_by_text(words).first.wait_for()

        page.goto(address)
        page.get_by_role("link", name="a", exact=True).click()
        browser.wait_for_traces(page)
        page.keyboard.press("m")
        expect("Unusable at")
        assert page.evaluate(f"{browser.MODEL}('times').start") == 20
        for _ in range(3):
            page.keyboard.press("ArrowLeft")
        page.wait_for_function(f"{browser.MODEL}('times').start === 0")

        page.get_by_role("option", name=f"Component {hum}:").click()
        expect("Confidence in the label")
        click("Keep")
        page.get_by_role("heading", name=f"Component {hum}: line, kept").wait_for()
        page.mouse.click(*browser.pixel(page, blink.onset + blink.duration / 2, 3))
        expect(f"Blink at {blink.onset:.2f} s: removed")
        drawn = page.evaluate(heights)
        click("Keep")
        expect(f"Blink at {blink.onset:.2f} s: kept")
        page.wait_for_function(f"drawn => {heights} !== drawn", arg=drawn)
        browser.drag(page, 8, 9, 3)
        expect("Unusable at")
        page.keyboard.press("u")
        expect("Click an event")
        browser.drag(page, 6, 7, 3)
        expect("Unusable at")
        click("Save")
        expect("Saved.")
        page.get_by_placeholder("Your name").fill(ODD)
        click("Sign off")
        expect(f"signed off by {ODD}")
        axis = f"{browser.MODEL}('traces').left[0].major_label_overrides.get(-5)"
        assert page.evaluate(f"[{axis}.type, {axis}.text]") == ["PlainText", ODD]
        assert page.evaluate(f"{browser.MODEL}('notes').data.words") == [ODD]
    assert not errors
    assert all(url.startswith((address, "data:", "blob:")) for url in asked)

    (span,) = [
        m for m in read_marks(out / "a_marks.tsv") if m.manual and m.status == "bad"
    ]
    assert_allclose([span.onset, span.end], [6, 7], atol=0.03)
    typed = shutil.copytree(cleaned, tmp_path / "typed") / "out"
    edit(typed / "a_components.tsv", {hum: "good"}, annotate_method="manual")
    flip(typed / "a_marks.tsv", "blink")
    times = f"{span.onset:g}", f"{span.duration:g}"
    add_mark(typed / "a_marks.tsv", *times, "unusable", "n/a", "bad", "n/a")
    assert rerun(typed).status == "cleaned"
    assert {*listing(out)} == {*listing(typed), "a_signed.json"}
    for name in ("a_clean_raw.fif", "a_ica.fif"):
        assert (out / name).read_bytes() == (typed / name).read_bytes()
    ours, theirs = (sorted(map(str, read_tsv(f / "a_marks.tsv"))) for f in (out, typed))
    assert ours == theirs
    ours, theirs = (read_tsv(f / "a_components.tsv") for f in (out, typed))
    assert ours[hum].pop("status_description").endswith("You decided to keep it.")
    del theirs[hum]["status_description"]
    assert ours == theirs
