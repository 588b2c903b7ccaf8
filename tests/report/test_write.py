"""The files that a report may replace, and its CSV and JSON forms."""

import codecs
import csv
import json
import os

import pytest

from qvideo.errors import InputError, OptionError, OutputError
from qvideo.report.write import write, write_report
from qvideo.results.read import collect
from qvideo.results.rows import Results
from tests.results.documents import document, save, save_checked, save_failures

every_format = pytest.mark.parametrize("name", ["report.html", "report.csv", "REPORT.JSON"])


def csv_lines(folder):
    with write_report(folder, folder / "report.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def json_report(folder):
    return json.loads(write_report(folder, folder / "report.json").read_bytes())


@every_format
def test_an_earlier_report_is_replaced_even_an_empty_one(tmp_path, name):
    report = write(Results(), tmp_path / "new" / name)
    assert b"later.mov" not in report.read_bytes()
    save(tmp_path / "a.mp4", document("later.mov"))
    assert write_report(tmp_path, report) == report
    assert b"later.mov" in report.read_bytes()


@every_format
def test_another_file_is_replaced_only_on_request(tmp_path, name):
    save(tmp_path / "a.mp4", document())
    mine = tmp_path / name
    mine.write_text("my notes on a qvideo-report")
    with pytest.raises(OutputError, match="--overwrite"):
        write_report(tmp_path, mine)
    assert mine.read_text() == "my notes on a qvideo-report"
    assert b"a.mov" in write_report(tmp_path, mine, overwrite=True).read_bytes()


def test_an_input_is_never_replaced(tmp_path):
    good, foreign = save(tmp_path / "a.mp4", document()), save(tmp_path / "b.mp4", "foreign")
    save_failures(tmp_path)
    os.link(good, tmp_path / "link.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in (good, foreign, tmp_path / "link.json", tmp_path / ".qvideo-batch.json"):
        with pytest.raises(OutputError, match="inputs"):
            write_report(tmp_path, path, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_wrong_outputs_and_empty_folders_are_refused(tmp_path):
    with pytest.raises(OptionError, match=r"\.html, \.csv or \.json"):
        write_report(tmp_path, tmp_path / "report.pdf")
    with pytest.raises(InputError, match=r"no \.metrics\.json files"):
        write_report(tmp_path, tmp_path / "report.html")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(OutputError, match="is a folder"):
        write(collect([]), tmp_path / "folder.html", overwrite=True)


@every_format
def test_failures_alone_make_a_report(tmp_path, name):
    save_failures(tmp_path, ("a.mov", "sine", "the file is cut off"))
    assert b"the file is cut off" in write_report(tmp_path, tmp_path / name).read_bytes()


@pytest.mark.parametrize("frames", [1, 2, 12])
def test_csv_and_json_hold_the_stored_figures_and_the_failures(tmp_path, frames):
    stored = document(frames=frames) | {"notices": ["No sound.", "Odd size."]}
    save(tmp_path / "a_sine.mp4", stored)
    save_failures(tmp_path, ("b.mov", "log", "cut off"))
    (line, failed), report = csv_lines(tmp_path), json_report(tmp_path)
    (render,) = report["renders"]

    for side in ("source", "output"):
        for key in ("tc_mean", "tc_std", "cc_mean"):
            cell = line.pop(f"{side}_{key}")
            assert (float(cell) if cell else None) == render[side][key] == stored[side][key]
    assert line == {
        **{"status": "rendered", "source": "a.mov", "preset": "sine", "output": "a_sine.mp4"},
        **{"frames": str(frames), "notices": "No sound. | Odd size.", "cause": "", "cues": ""},
        **{"source_flashes": "not checked", "output_flashes": "not checked"},
        **{"source_flash_times": "", "output_flash_times": ""},
        **{"seconds": str(frames / 25) if frames > 1 else "", "width": "", "height": "", "bytes": ""},
    }
    assert (report["format"], report["format_version"]) == ("qvideo-report", 1)
    assert (render["settings"], render["notices"]) == (stored["settings"], stored["notices"])
    assert report["failures"] == [{"source": "b.mov", "preset": "log", "cause": "cut off"}]
    assert {key: cell for key, cell in failed.items() if cell} == {
        "status": "failed",
        **report["failures"][0],
    }


def test_the_csv_keeps_its_published_columns(tmp_path):
    assert write(Results(), tmp_path / "r.csv").read_bytes() == codecs.BOM_UTF8 + (
        b"status,source,preset,output,frames,source_tc_mean,output_tc_mean,source_tc_std,output_tc_std,"
        b"source_cc_mean,output_cc_mean,notices,cause,"
        b"source_flashes,output_flashes,source_flash_times,output_flash_times,"
        b"seconds,width,height,bytes,cues\r\n"
    )


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((f"{sign}1+1.mov", f"'{sign}1+1.mov") for sign in ("=", "+", "-", "@", "\t", "\r", " =", "＝")),
        ("a;=1+1.mov", "a;'=1+1.mov"),
        ('a, "b"\nc-d.mov', 'a, "b"\nc-d.mov'),
        ("夜のドライブ 🌀.mov", "夜のドライブ 🌀.mov"),
        ("caf\udce9\0.mov", r"caf\udce9\x00.mov"),
    ],
    ids=ascii,
)
def test_a_name_is_text_in_the_csv_and_exact_in_the_json(tmp_path, name, cell):
    save(tmp_path / "a.mp4", document(name, preset=name) | {"notices": [name]})
    save_failures(tmp_path, (name, name, name))
    line, failed = csv_lines(tmp_path)
    assert {line["source"], line["preset"], line["notices"], failed["source"], failed["cause"]} == {cell}
    assert json_report(tmp_path)["renders"][0]["source"]["file"] == name


def test_csv_and_json_carry_the_flashes(tmp_path):
    save_checked(tmp_path)
    lines = csv_lines(tmp_path)
    columns = ["source_flashes", "output_flashes", "source_flash_times", "output_flash_times"]
    assert list(lines[0])[12:17] == ["cause", *columns]
    assert [[line[column] for column in columns] for line in lines] == [
        ["none found", "none found", "", ""],
        ["fails WCAG and broadcast", "fails WCAG", "3 to 4", "1 to 2"],
        ["not checked", "not checked", "", ""],
    ]
    assert [render["output"]["flashes"] for render in json_report(tmp_path)["renders"]] == [
        {"wcag": [], "broadcast": []},
        {"wcag": [[1, 2]], "broadcast": []},
        None,
    ]


@pytest.mark.parametrize("spans", [None, "soon", [1, 2], [[1]], [[2, 1]], [["1", "2"]], [[0, float("nan")]]])
def test_damaged_flashes_are_never_none_found(tmp_path, spans):
    content = document()
    content["output"]["flashes"] = {"wcag": spans, "broadcast": []}
    with pytest.raises(InputError, match=r"damaged \('output\.flashes"):
        write_report(save(tmp_path / "a.mp4", content), tmp_path / "report.csv")
