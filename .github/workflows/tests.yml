name: tests

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "0 4 * * 1"

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -e ".[dev]"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: lint-imports

  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, MNE ${{ matrix.mne }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.13"]
        mne: [release]
        include:
          - { os: ubuntu-latest, python: "3.11", mne: oldest }
          - { os: ubuntu-latest, python: "3.13", mne: main }
    env:
      MNE_EEGICA_DATA: ${{ github.workspace }}/.data_cache
      MNE_EEGICA_REQUIRE_DATA: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: matrix.mne != 'oldest'
        run: pip install -e ".[test]"
      - if: matrix.mne == 'oldest'
        run: |
          python .github/floors.py > floors.txt
          pip install -e ".[test]" --constraint floors.txt
      - if: matrix.mne == 'main'
        run: pip install --upgrade "mne @ git+https://github.com/mne-tools/mne-python"
      - uses: actions/cache@v4
        with:
          path: .data_cache
          key: data-${{ hashFiles('mne_eegica/datasets/registry.txt') }}
      - run: python .ci/fetch_data.py
      - if: matrix.mne != 'oldest'
        run: pytest -n auto
      # MNE 1.11 itself imports pyplot with its Epochs.
      - if: matrix.mne == 'oldest'
        run: pytest -n auto -k "not needs_no_pyplot"
