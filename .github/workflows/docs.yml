name: docs

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      MNE_EEGICA_DATA: ${{ github.workspace }}/.data_cache
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pip install -e ".[doc]"
      - uses: actions/cache@v4
        with:
          path: .data_cache
          key: data-${{ hashFiles('mne_eegica/datasets/registry.txt') }}
      - run: python .ci/fetch_data.py
      - run: sphinx-build -W --keep-going doc doc/_build/html
      - uses: actions/upload-artifact@v4
        with:
          name: manual
          path: doc/_build/html
