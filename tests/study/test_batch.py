"""Reruns, and what may be replaced."""

import json
import os
import shutil
from pathlib import Path

import pytest
from study_fixtures import clean, listing, read_csv, recording, save, simulation

from mne_eegica import clean_files
from mne_eegica.study.run import decomposition
from mne_eegica.study.store import staging

pytestmark = pytest.mark.usefixtures("quick")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def path(tmp_path):
    return save(tmp_path / "in" / "a.fif")


def statuses(study):
    return [row.status for row in study.rows]


def error(*args, **options):
    return clean(*args, **options).rows[0].error


def test_bad_files_do_not_stop_the_rest(path, out, tmp_path):
    (path.parent / "0.edf").write_bytes(b"not a recording")
    (tmp_path / "empty").mkdir()
    paths = [path.parent, tmp_path / "gone.edf", tmp_path / "empty"]
    with pytest.warns(RuntimeWarning, match="3 of 4 recordings could not be cleaned"):
        study = clean_files(paths, out, method="infomax")
    assert repr(study) == "<StudyResult | 1 cleaned, 0 skipped, 3 failed>"
    table = {row["name"]: row for row in read_csv(study.summary)}
    assert "cannot be read" in table["0"]["error"]
    assert "There is no file" in table["gone"]["error"]
    assert "holds no recording" in table["empty"]["error"]
    good = table["a"]
    assert (good["rank"], good["converged"], good["error"]) == ("8", "yes", "")
    assert good["removed"].split() == [str(k) for k in study.rows[1].components]


def test_a_rerun_skips_until_something_changes(path, out, tmp_path):
    first = clean(path, out)
    summary = first.summary.read_bytes()
    os.utime(path, (0, 0))  # the same contents
    again = clean(path, out)
    assert vars(again.rows[0]) == vars(first.rows[0]) | {"status": "skipped"}
    assert again.summary.read_bytes() == summary
    assert "other settings (mode)" in error(path, out, mode="component")

    moved = tmp_path / "moved"
    for folder in (path.parent, out):
        shutil.copytree(folder, moved / folder.name)
    assert statuses(clean(moved / "in", moved / "out")) == ["skipped"]

    save(path, recording(seed=1))
    os.utime(path, (0, 0))
    assert "before 'a.fif' changed" in error(path, out)
    assert statuses(clean(path, out, overwrite=True)) == ["cleaned"]
    assert statuses(clean(path, out)) == ["skipped"]


def test_a_rerun_notices_companions_and_templates(tmp_path, out):
    path, template = tmp_path / "a.vhdr", tmp_path / "blink.csv"
    with pytest.warns(RuntimeWarning, match="float32"):
        recording().export(path)
    lines = [f"{name},{weight}" for name, weight in simulation().template.items()]
    template.write_text("\n".join(lines))
    assert statuses(clean(path, out, template=template)) == ["cleaned"]
    template.write_text("\n".join(lines[1:]))
    assert "other settings (template)" in error(path, out, template=template)
    template.write_text("\n".join(lines))
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=Comment,BAD,100,10,0\n")
    assert "'a.vmrk' changed" in error(path, out, template=template)


def test_a_stop_at_any_step_of_publishing_is_mended(path, out, monkeypatch):
    replace = Path.replace
    for step in ("a_report.html", "a_record.json", "a_clean_raw.fif", "a_ica.fif"):

        def stop(source, target, step=step):
            if target == out / step:
                raise KeyboardInterrupt
            return replace(source, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", stop)
            clean(path, out)
    assert statuses(clean(path, out)) == ["cleaned"]
    assert statuses(clean(path, out)) == ["skipped"]
    assert len(listing(out)) == 8


@pytest.mark.parametrize("name", ["a_ica.fif", "a_record.json", "a_clean.vmrk"])
def test_foreign_files_are_kept(path, out, name):
    out.mkdir()
    (out / name).write_text("mine")
    assert "--overwrite" in error(path, out, formats="brainvision")
    assert listing(out) == [name, "index.html", "summary.csv"]
    assert (out / name).read_text() == "mine"


def test_altered_outputs_are_kept_and_stale_ones_go(path, out):
    clean(path, out, formats="egi")
    (out / "a_ica.fif").write_text("edited")
    (out / "a_Mix.raw").write_text("edited")
    assert "was altered" in error(path, out, formats="egi")
    assert statuses(clean(path, out, formats="fif", overwrite=True)) == ["cleaned"]
    assert [p.name for p in out.glob("*.raw")] == ["a_Mix.raw"]


def test_a_foreign_summary_is_kept(path, out):
    out.mkdir()
    (out / "summary.csv").write_text("file,name,age\n")
    with pytest.raises(FileExistsError, match=r"summary\.csv"):
        clean(path, out)


def test_the_index_links_to_the_report_and_spares_a_foreign_page(path, out):
    clean(path, out)
    assert 'href="a_report.html"' in (out / "index.html").read_text("utf-8")
    (out / "index.html").write_text("mine")
    with pytest.warns(RuntimeWarning, match="left alone"):
        assert statuses(clean(path, out, overwrite=True)) == ["cleaned"]
    assert (out / "index.html").read_text() == "mine"


def test_an_input_is_never_replaced(path):
    other = save(path.with_name("a_clean_raw.fif"), recording(seed=1))
    content = other.read_bytes()
    assert "is an input" in error(path.parent, path.parent, overwrite=True)
    assert other.read_bytes() == content


def test_outputs_are_not_taken_for_inputs(path, tmp_path):
    assert statuses(clean(path.parent, path.parent, formats="egi")) == ["cleaned"]
    assert statuses(clean(path.parent, path.parent, formats="egi")) == ["skipped"]
    wildcard = sorted(path.parent.glob("*.fif"))
    assert statuses(clean(wildcard, path.parent, formats="egi")) == ["skipped"]
    assert statuses(clean(tmp_path, tmp_path / "other")) == ["cleaned"]


def test_names_hold_across_runs(path, out, tmp_path):
    twin = save(tmp_path / "later" / "A.fif", recording(seed=1))
    assert [clean(p, out).rows[0].name for p in (path, twin.parent)] == ["a", "later_A"]
    assert len(read_csv(out / "summary.csv")) == 2
    both = clean([twin, path], out)
    assert [row.name for row in both.rows] == ["later_A", "a"]
    assert statuses(both) == ["skipped", "skipped"]


def test_of_two_runs_at_once_one_gets_the_name(path, out, tmp_path, monkeypatch):
    twin, fit = save(tmp_path / "b" / "a.fif"), decomposition.Learner

    def meanwhile(*args, **kwargs):
        monkeypatch.setattr(decomposition, "Learner", fit)
        clean(twin, out)
        return fit(*args, **kwargs)

    monkeypatch.setattr(decomposition, "Learner", meanwhile)
    assert "Another run" in error(path, out, overwrite=True)
    assert statuses(clean([twin, path], out)) == ["skipped", "cleaned"]


def test_records_are_versioned_and_not_trusted_beyond_their_folder(path, out):
    clean(path, out)
    file = out / "a_record.json"
    record = json.loads(file.read_text())
    outputs = {"../in/a.fif": record["inputs"]["a.fif"]}
    file.write_text(json.dumps(record | {"outputs": outputs}))
    assert "exists" in error(path, out)
    file.write_text(json.dumps(record | {"format_version": 2}))
    with pytest.raises(ValueError, match=r"format version 2.*Upgrade"):
        clean(path, out, overwrite=True)


def test_an_option_that_a_record_lacks_counts_as_its_default(path, out):
    clean(path, out)
    file = out / "a_record.json"
    record = json.loads(file.read_text())
    for key in ("mode", "thresholds", "formats"):
        del record["settings"][key]
    file.write_text(json.dumps(record))
    assert statuses(clean(path, out)) == ["skipped"]
    assert "other settings (mode)" in error(path, out, mode="component")


def test_an_unknown_option_is_refused(path, out):
    with pytest.raises(TypeError, match="unexpected keyword argument 'thresholds'"):
        clean(path, out, thresholds=0.5)


def test_only_abandoned_leftovers_are_cleared(tmp_path):
    ours = f".eegica-{staging._host()}"
    live = [f"{ours}-{os.getpid()}-0", ".eegica-elsewhere", ".other"]
    dead = [f"{ours}-999999999-0", ".eegica-old"]
    for name in live + dead:
        (tmp_path / name).mkdir()
    for name in (live[0], live[2], dead[1]):
        os.utime(tmp_path / name, (0, 0))
    with staging.staging_folder(tmp_path):
        pass
    assert listing(tmp_path) == sorted(live)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "jade"}, "method must be"),
        ({"threshold": [0.5, 2]}, "threshold must"),
        ({"select": "template"}, "needs a template"),
        ({"select": "eog", "vertical": ("Fp1", "VEOG")}, "no effect"),
        ({"vertical": ("Fp1", "Fp1")}, "two different"),
        ({"formats": "csv"}, "formats must be"),
        ({"montage": "no such cap"}, "neither a file"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_settings_stop_the_run_at_once(path, out, options, message):
    with pytest.raises(ValueError, match=message):
        clean(path, out, **options)
    assert not out.exists()
