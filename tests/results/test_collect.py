"""Finding and reading metrics files."""

import codecs
import json
import os
import shutil

import pytest

from qvideo.errors import InputError
from qvideo.results.batch_record import RECORD_FILE, Failure
from qvideo.results.read import collect
from qvideo.results.rows import MAX_POINTS
from tests.results.documents import document, picture, save, save_failures


def outputs(results):
    return [row.output.file for row in results.rows]


def test_a_folder_is_searched_but_for_what_is_hidden(tmp_path):
    for name in ("a.mp4", "deep/er/a.mp4", ".work/a.mp4", "._a.mp4"):
        save(tmp_path / name, document())
    results = collect(tmp_path)
    assert outputs(results) == ["a.mp4", "deep/er/a.mp4"]
    assert results.failures == []


def test_a_video_its_metrics_file_and_its_folder_are_one_render(tmp_path):
    file = save(tmp_path / "a.mp4", document())
    ways = [str(tmp_path / "a.mp4"), file, tmp_path]
    for inputs in (*ways, iter(ways)):
        assert outputs(collect(inputs)) == ["a.mp4"]


def test_outputs_of_two_folders_are_told_apart(tmp_path):
    for folder in ("monday", "friday"):
        save(tmp_path / folder / "a.mp4", document())
    assert outputs(collect([tmp_path / "monday", tmp_path / "friday"])) == ["friday/a.mp4", "monday/a.mp4"]


def test_a_document_saved_under_any_name_keeps_its_stored_output(tmp_path):
    (tmp_path / "printed.json").write_bytes(codecs.BOM_UTF8 + json.dumps(document()).encode())
    assert outputs(collect(tmp_path / "printed.json")) == ["stored.mp4"]


def test_batch_failures_come_once_from_every_folder(tmp_path):
    save_failures(tmp_path, ("a.mov", "sine", "cut off"))
    save_failures(tmp_path / "sub", ("b.mov", "log", "no video"))
    assert collect([tmp_path, tmp_path / "sub"]).failures == [
        Failure("a.mov", "sine", "cut off"),
        Failure("b.mov", "log", "no video"),
    ]


def test_an_unreadable_batch_record_is_a_failure_without_this_machines_path(tmp_path):
    (tmp_path / RECORD_FILE).write_text("{")
    (failure,) = collect(tmp_path).failures
    assert failure.source == RECORD_FILE
    assert "cannot be read" in failure.cause
    assert str(tmp_path) not in failure.cause


def changed(key, value):
    content = part = document(frames=3)
    *parents, last = key.split(".")
    for name in parents:
        part = part[name]
    part[last] = value
    return json.dumps(content)


WRONG_VALUES = [
    ("source.frames", 0),
    ("output.frames", 4),
    ("output.file", 7),
    ("output.tc_mean", "<b>"),
    ("output.tc_mean", float("nan")),
    ("source.cc_mean", 10**400),
    ("source.tc", [1]),
    ("source.cc", [1, "1", 1]),
    ("source.cc", [1, [1], 1]),
    ("times", [0, 1, float("inf")]),
    ("angles.red", [0, 1e308, -1e308]),
    ("angles.blue", [0, 1, 10**400]),
    ("settings.preset", None),
    ("settings", {"preset": "sine", "crf": float("nan")}),
    ("settings", {"preset": "sine", "look": json.loads("[" * 100 + "]" * 100)}),
    ("notices", [1]),
    ("seconds", "long"),
    ("width", -1),
]
UNUSABLE = [
    ("", "not JSON"),
    (json.dumps(document())[:200], "cut off"),
    ("[" * 100_000, "not JSON"),
    ("[]", "not a qvideo metrics file"),
    ('{"format_version": 1, "renders": []}', "not a qvideo metrics file"),
    ('{"format_version": 2}', "Upgrade qvideo"),
    *((changed(key, value), f"'{key}'") for key, value in WRONG_VALUES),
]


@pytest.mark.parametrize(("text", "cause"), UNUSABLE, ids=[cause for _, cause in UNUSABLE])
def test_an_unusable_file_is_an_error_when_named_and_a_failure_when_found(tmp_path, text, cause):
    save(tmp_path / "good.mp4", document())
    bad = tmp_path / "bad.mp4.metrics.json"
    bad.write_text(text)
    with pytest.raises(InputError, match=cause) as caught:
        collect(bad)
    results = collect(tmp_path)
    (failure,) = results.failures
    assert outputs(results) == ["good.mp4"]
    assert failure.source == bad.name
    assert str(caught.value) == f"{bad}: {failure.cause}"


def test_a_missing_input_and_an_unrendered_video_are_explained_in_one_line(tmp_path):
    with pytest.raises(InputError, match=r"two\\nlines: no such file"):
        collect(tmp_path / "two\nlines")
    (tmp_path / "raw.mov").touch()
    with pytest.raises(InputError, match=r"raw\.mov: has no \.metrics\.json"):
        collect(tmp_path / "raw.mov")


@pytest.mark.skipif(os.name == "nt", reason="needs links and named pipes")
def test_links_and_pipes_in_a_folder_neither_hang_nor_loop(tmp_path):
    save(tmp_path / "a.mp4", document())
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "gone.metrics.json").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe.metrics.json")
    results = collect(tmp_path)
    assert outputs(results) == ["a.mp4"]
    assert [failure.source for failure in results.failures] == ["gone.metrics.json", "pipe.metrics.json"]


def test_a_renamed_render_is_listed_under_its_new_name(tmp_path):
    shutil.move(save(tmp_path / "a.mp4", document()), tmp_path / "final.mp4.metrics.json")
    assert outputs(collect(tmp_path)) == ["final.mp4"]


@pytest.mark.parametrize(
    "thumbnail",
    [None, 5, "", "é", "x)}</style>", picture(kind="PNG"), picture(size=(241, 8)), picture()[:40]],
    ids=["null", "number", "empty", "not ASCII", "markup", "PNG", "too wide", "cut off"],
)
def test_a_thumbnail_that_is_no_small_jpeg_is_left_out(tmp_path, thumbnail):
    (tmp_path / "a.metrics.json").write_text(changed("output.thumbnail", thumbnail))
    (row,) = collect(tmp_path).rows
    assert row.output.thumbnail is None
    assert row.source.thumbnail.startswith(b"\xff\xd8")


def test_a_long_film_is_thinned_and_keeps_its_peaks(tmp_path):
    content = document(frames=30_000)
    content["output"]["tc"][12_344] = 0.25
    content["output"]["cc"][29_001] = 0.99
    save(tmp_path / "film.mp4", content)
    (row,) = collect(tmp_path).rows
    tc, cc = row.output.tc, row.output.cc
    assert max(curve.values.size for curve in (tc, cc, row.source.tc, *row.angles.values())) <= MAX_POINTS
    assert (tc.values.min(), tc.times[tc.values.argmin()]) == (0.25, 12_345 / 25)
    assert (cc.values.max(), cc.times[cc.values.argmax()]) == (0.99, 29_001 / 25)
    assert row.angles["blue"].values[[0, -1]].tolist() == [0, 2 * 29_999]
