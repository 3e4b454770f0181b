# The steps of .ci/run, side by side.
name: ci

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.step }}
    strategy:
      fail-fast: false
      matrix:
        step: [lint, test, check-firmware]
    runs-on: ubuntu-24.04
    # scripts/packages names Debian's packages. The tests stop processes, whose orphans `--init` reaps.
    container:
      image: rust:1.95-bookworm
      options: --init
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE" && rustup component add clippy rustfmt
      - uses: Swatinem/rust-cache@v2
        with:
          key: ${{ matrix.step }}
          workspaces: |
            . -> target
            edge/firmware -> ../../target/firmware/build
      - if: matrix.step == 'test'
        uses: taiki-e/install-action@v2
        with:
          tool: cargo-nextest
      - if: matrix.step == 'check-firmware'
        name: Install micromamba, which installs Renode
        uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: make ${{ matrix.step }}

  # The variable names a .tar.gz of the recordings, with data/ and score.py at its top.
  accuracy:
    if: vars.RECORDINGS_URL != ''
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    timeout-minutes: 40
    env:
      HEARKEN_DATA: /recordings/data
      RECORDINGS_URL: ${{ vars.RECORDINGS_URL }}
    steps:
      - uses: actions/checkout@v4
      - uses: Swatinem/rust-cache@v2
      - uses: actions/cache@v4
        id: recordings
        with:
          path: /recordings
          key: recordings-${{ vars.RECORDINGS_URL }}
      - if: steps.recordings.outputs.cache-hit != 'true'
        run: mkdir /recordings && curl -fsSL "$RECORDINGS_URL" | tar -xz -C /recordings
      - run: test -d "$HEARKEN_DATA/office" && .ci/accuracy
