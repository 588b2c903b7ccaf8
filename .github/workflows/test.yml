# The tests and the README's install on real macOS, Windows and Linux, and the wheels.
# docs/developers/platforms.md says whether this has been run.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, macos-15-intel, windows-latest, ubuntu-latest]
        python: ["3.11", "3.x"] # the oldest that is supported, and the newest
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Leave the page's tests to Chrome, which plays H.264
        if: runner.os == 'Linux'
        run: sudo rm -f /usr/bin/chromium /usr/bin/chromium-browser
      - run: python -m pip install -e ".[test]"
      - name: Check that the kernel was built, since its tests would otherwise be skipped
        run: qvideo --version | grep "compiled kernel"
      - run: python -m pytest -q -rs -n auto --dist loadgroup

  install:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    env:
      UV_MANAGED_PYTHON: "1" # uv then fetches a Python, as it does on a computer that has none
    steps:
      - uses: actions/checkout@v6
      - uses: astral-sh/setup-uv@v7
      - run: uv tool install .
      - run: uv tool dir --bin >> "$GITHUB_PATH"
      - run: qvideo --version | grep "compiled kernel"
      - run: qvideo rotate samples/sample.mp4 --preset whirlpool -o out/sample.mp4
      - uses: actions/upload-artifact@v6
        with:
          name: render-${{ matrix.os }}
          path: out/

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.x"
      - run: make wheels PYTHON=python
      - uses: actions/upload-artifact@v6
        with:
          name: wheels
          path: dist/*.whl
          if-no-files-found: error
