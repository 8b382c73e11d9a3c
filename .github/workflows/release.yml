name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install build twine
      - run: python -m build
      - run: twine check --strict dist/*
      - name: Run the demo from the wheel
        working-directory: ${{ runner.temp }}
        run: |
          python -m venv wheel
          wheel/bin/pip install "$GITHUB_WORKSPACE"/dist/*.whl
          wheel/bin/mne-eegica demo
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist
