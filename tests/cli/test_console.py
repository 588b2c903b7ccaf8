import time

from qvideo.cli import console


def test_the_bar_is_drawn_again_while_the_count_stands(monkeypatch, capsys):
    monkeypatch.setattr(console, "_LOG_SECONDS", 0.001)
    monkeypatch.setattr(console, "_TERMINAL_SECONDS", 0.001)
    with console.progress_bar(quiet=False) as progress:
        for done in (0, 90, 90, 90, 91):
            progress(done, 100)
            time.sleep(0.02)
        shown = capsys.readouterr().err
    assert (shown.count(" 90/100"), shown.count(" 91/100")) == (3, 1)
