"""The summary, the index and the viewer's list agree, and say what the files hold."""

import html
import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import mne
import pytest
from study_fixtures import (
    add_mark,
    clean,
    contents,
    edit,
    flip,
    read_csv,
    read_tsv,
    recording,
    save,
)

from mne_eegica.artifacts import Mark, read_marks
from mne_eegica.study.review import session
from mne_eegica.study.run.processes import run_here
from mne_eegica.study.store.overview import read_overview

pytestmark = pytest.mark.usefixtures("quick")
SPAN = Mark(20, 2, "unusable", "", "bad")


@pytest.fixture(autouse=True)
def saving_here(monkeypatch):
    monkeypatch.setattr(
        session, "run_locally", lambda jobs, _: (run_here(job) for job in jobs)
    )


@pytest.fixture
def study(tmp_path):
    save(tmp_path / "in" / "007.fif")
    (tmp_path / "in" / "broken.edf").write_text("no recording")
    clean(tmp_path / "in", tmp_path / "out")
    return tmp_path / "in", tmp_path / "out"


def summary(out):
    return {row["name"]: row for row in read_csv(out / "summary.csv")}


def shown(page):
    """Read each recording's name and state from a page, in their order."""
    found = re.findall(r'<tr[^>]* class="(\w+)">\s*<td[^>]*>(.*?)</td>', page, re.S)
    rows = [(html.unescape(re.sub("<.*?>", "", cell)), state) for state, cell in found]
    return [(name.strip(), state) for name, state in rows if name.strip()]


class World:
    """A study, and what should be true of it, kept apart from the package's idea."""

    def __init__(self, folder, rng):
        self.root, self.out, self.rng = folder, folder / "out", rng
        self.folder = folder / "in"
        self.files = {
            name: save(self.folder / f"{name}.fif", recording(seed).crop(0, 12)).name
            for seed, name in enumerate("ab")
        }
        self.cleaned, self.failed, self.signed = set(), set(), set()
        self.marks = {name: set() for name in "ab"}
        self.steps = 0

    def pick(self, names):
        return self.rng.choice(sorted(names))

    def rerun(self):
        rows = clean(self.folder, self.out).rows
        assert {r.name for r in rows if r.status != "failed"} == {*self.files}
        self.cleaned |= {*self.files}
        self.failed = {path.stem for path in self.folder.glob("*.edf")}

    def clean_one(self):
        name = self.pick(self.files)
        assert not clean(self.folder / self.files[name], self.out).failed
        self.cleaned.add(name)

    def refused(self):
        name = self.pick(self.files)
        if name in self.cleaned:
            assert clean(self.folder / self.files[name], self.out, method="sobi").failed

    def fail(self):
        (path := self.folder / f"x{self.steps}.edf").write_text(f"damaged {self.steps}")
        assert clean(path, self.out).failed
        self.failed.add(path.stem)

    def move(self):
        self.folder = self.folder.rename(self.root / f"in{self.steps}")
        if (name := self.pick(self.files)) in self.cleaned:
            new = self.folder / f"renamed{self.steps}.fif"
            self.files[name] = (self.folder / self.files[name]).rename(new).name
        self.rerun()

    def delete_report(self):
        (self.out / f"{self.pick(self.files)}_report.html").unlink(missing_ok=True)
        self.fail()

    def delete_data(self):
        name = self.pick(self.files)
        (self.out / f"{name}_clean_raw.fif").unlink()
        assert (name, "failed") in self.viewed()
        self.signed.discard(name)
        (self.out / f"{name}_signed.json").unlink(missing_ok=True)
        self.rerun()

    def delete_damaged(self):
        for path in self.folder.glob("*.edf"):
            path.unlink()
        self.rerun()

    def edit(self):
        one = session.ReviewSession(self.out, name := self.pick(self.files))
        mark = Mark(self.steps / 2, 0.25, "unusable", "", "bad")
        one.change(one.draft.adding(mark))
        assert one.save().startswith("Saved.")
        self.marks[name].add(mark)
        self.signed.discard(name)

    def sign_off(self):
        session.ReviewSession(self.out, name := self.pick(self.files)).sign_off("Ann")
        self.signed.add(name)

    def viewed(self):
        from mne_eegica.study.review.server import Study

        return shown(Study(self.out).listing())

    def check(self):
        table = read_csv(self.out / "summary.csv")
        index = (self.out / "index.html").read_text("utf-8")
        expected = dict.fromkeys(self.failed, "failed")
        for name in self.cleaned:
            record = json.loads((self.out / f"{name}_record.json").read_text())
            verdict = record["result"]["verdict"]
            expected[name] = "signed" if name in self.signed else verdict
            marks = read_marks(self.out / f"{name}_marks.tsv")
            assert {mark for mark in marks if mark.manual} == self.marks[name]
            raw = mne.io.read_raw_fif(self.out / f"{name}_clean_raw.fif")
            good = raw.get_data(reject_by_annotation="omit").shape[1] / raw.n_times
            row = summary(self.out)[name]
            assert float(row["usable"]) == pytest.approx(good, abs=0.002)
            assert (row["verdict"], row["file"]) == (verdict, self.files[name])
            report = f"{name}_report.html"
            assert (f'href="{report}"' in index) == (self.out / report).exists()
        assert len(list(self.out.glob("*_clean_raw.fif"))) == len(self.cleaned)
        said = [
            (r["name"], "signed" if r["signed_off"] else r["verdict"] or r["status"])
            for r in table
        ]
        assert said == sorted(expected.items())
        order = ["failed", "review", "ok", "signed"]
        said.sort(key=lambda row: order.index(row[1]))
        assert shown(index) == self.viewed() == said


@pytest.mark.parametrize("seed", range(2))
def test_the_lists_agree_with_the_files_whatever_happens(tmp_path, seed):
    pytest.importorskip("bokeh")
    world = World(tmp_path, rng := random.Random(seed))
    steps = [
        world.rerun, world.clean_one, world.refused, world.fail, world.move,
        world.delete_report, world.delete_data, world.delete_damaged, world.edit,
        world.sign_off,
    ]  # fmt: skip
    more = rng.choices(steps, k=5)
    for step in (world.clean_one, world.rerun, *rng.sample(steps + more, 15)):
        world.steps += 1
        step()
        world.check()
    assert not list(world.out.glob("*edited*"))


def test_a_refusal_is_told_until_the_next_run(study):
    before = summary(study[1])
    clean(study[0] / "007.fif", study[1], mode="component")
    row = summary(study[1])["007"]
    assert "left it as it was" in row["error"] and "other settings" in row["error"]
    assert row | {"error": ""} == before["007"]
    clean(*study)
    assert summary(study[1]) == before


def test_the_failures_of_an_earlier_version_stay(study):
    (study[1] / ".study.json").unlink()
    clean(study[0] / "007.fif", study[1])
    assert summary(study[1])["broken"]["status"] == "failed"
    clean(*study)
    assert len(read_csv(study[1] / "summary.csv")) == 2


def test_joined_runs_are_found_together(tmp_path):
    for k in range(2):
        save(tmp_path / "in" / f"r{k}.fif", recording(k).crop(0, 12))
    clean(tmp_path / "in", out := tmp_path / "out", join_runs=True)
    moved = (tmp_path / "in").rename(tmp_path / "moved")
    (moved / "r0.fif").rename(moved / "z.fif")
    rows = clean(moved / "r1.fif", out).rows
    assert {(row.name, row.status) for row in rows} == {
        ("r0", "skipped"),
        ("r1", "skipped"),
    }


def test_a_person_s_column_stays_and_their_table_is_kept(study):
    path = study[1] / "summary.csv"
    lines = path.read_text("utf-8-sig").splitlines()
    cells = ["age", "-0.50", '"asleep,\nsays Ann"']
    path.write_text("".join(f"{a},{b}\n" for a, b in zip(cells, lines, strict=True)))
    theirs = path.read_bytes()
    one = session.ReviewSession(study[1], "007")
    one.change(one.draft.adding(SPAN))
    assert one.save() == "Saved."
    clean(*study)
    assert [row["age"] for row in read_csv(path)] == ["-0.50", "asleep,\nsays Ann"]
    assert [p.read_bytes() for p in study[1].glob("summary_*")] == [theirs]
    (study[0] / "broken.edf").unlink()
    clean(*study)
    assert "says Ann" in (study[1] / "summary_edited-2.csv").read_text("utf-8")


@pytest.mark.parametrize("name", ["007_marks.tsv", "007_components.tsv", "summary.csv"])
def test_a_table_that_windows_holds_open_is_named_and_nothing_goes(
    study, monkeypatch, name
):
    def refusing(change):
        def call(*paths, **options):
            if study[1] / name in paths:
                raise PermissionError(13, "Permission denied")
            return change(*paths, **options)

        return call

    one = session.ReviewSession(study[1], "007")
    one.change(one.draft.adding(SPAN).turning(5, one.entries[5]))
    before = contents(study[1])
    with monkeypatch.context() as patch:
        for change in ("rename", "replace", "unlink"):
            patch.setattr(Path, change, refusing(getattr(Path, change)))
        told = f"{name} is open in another program"
        if name == "summary.csv":
            with pytest.raises(PermissionError, match=told):
                clean(*study, overwrite=True)
            assert contents(study[1]) == before
            assert re.match(f"Saved.*{told}", one.save())
            return
        assert told in clean(*study, overwrite=True).rows[0].error
        with pytest.raises(PermissionError, match=told):
            one.save()
        assert contents(study[1]) == before
    assert one.save() == "Saved."


@pytest.mark.skipif(not shutil.which("soffice"), reason="there is no LibreOffice")
def test_tables_that_libreoffice_saved_are_read_rightly(study, tmp_path):
    def resave(path, opened, saved):
        """Open and save with these delimiters, given by their ASCII codes."""
        command = [
            "soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
            "--headless", f"--infilter=Text - txt - csv (StarCalc):{opened},34,76",
            "--convert-to", f"csv:Text - txt - csv (StarCalc):{saved},34,76,1,,0,true",
            "--outdir", tmp_path / "saved", *path,
        ]  # fmt: skip
        subprocess.run(command, check=True, capture_output=True)
        for one in path:
            new = tmp_path / "saved" / f"{one.stem}.csv"
            assert new.read_bytes() != one.read_bytes()
            new.replace(one)

    out = study[1]
    marks, components = out / "007_marks.tsv", out / "007_components.tsv"
    flip(marks, "blink")
    add_mark(marks, 20, 2, "unusable", "n/a", "bad", "Ann said “no”")
    edit(components, {5: "bad"})
    before = [(mark, mark.manual, mark.remark) for mark in read_marks(marks)]
    lines = (out / "summary.csv").read_text("utf-8-sig").splitlines()
    cells = zip(lines, ["group", "é", "b"], strict=True)
    (out / "summary.csv").write_text("".join(f"{a},{b}\n" for a, b in cells), "utf-8")
    resave([marks, components], 9, 9)
    resave([out / "summary.csv"], 44, 59)
    assert [(mark, mark.manual, mark.remark) for mark in read_marks(marks)] == before
    assert 5 in clean(*study).rows[0].components
    assert [row["group"] for row in read_csv(out / "summary.csv")] == ["é", "b"]
    assert sum(row["status"] == "bad" for row in read_tsv(components)) > 1


def test_the_study_s_methods_have_its_totals(tmp_path):
    for k in range(3):
        raw = recording(k).set_annotations(mne.Annotations(1, 5, "BAD_break"))
        save(tmp_path / "in" / f"s{k}.fif", raw.drop_channels(["C3"] * (k == 0)))
    (tmp_path / "in" / "broken.edf").write_text("no recording")
    clean(tmp_path / "in", out := tmp_path / "out", method="amica", mark_bad=False)
    add_mark(out / "s1_marks.tsv", 20, 3, "unusable", "n/a", "bad")
    add_mark(out / "s2_marks.tsv", "n/a", "n/a", "electrode", "C4", "bad")
    rows = clean(tmp_path / "in", out, method="amica").rows
    page = read_overview(out).index()
    assert page == (out / "index.html").read_text("utf-8")
    (text,) = re.findall('<p class="box">(.*)</p>', page)
    n_cleaned = sum(sum(row.removed_kinds.values()) for row in rows)
    for part in (
        "in 3 recordings (1.5 minutes in all)",
        "7 to 8 EEG channels (median 8)",
        "1 channel in 1 recording, for 100.0% of the time",
        f"From {n_cleaned} components",
        "In 2 manual decisions",
        "We marked as bad 3.3% of the time",
    ):
        assert part in text
    record = json.loads((out / "s2_record.json").read_text())
    used = record["result"]["account"]["interpolation"]
    assert ("regression" in text, "splines" in text) == (
        "covariance" in used,
        "spline" in used,
    )
    for part in (
        "Palmer et al. (2008)",
        "Bailey et al. (2025)",
        "1 recording that fail",
    ):
        assert part in page
