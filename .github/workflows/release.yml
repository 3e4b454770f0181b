# Builds the wheel and the archive for each system, and drafts a release with them. It has never run.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  firmware:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install -y binutils-arm-none-eabi
      - run: rustup update stable && scripts/dist firmware
      - uses: actions/upload-artifact@v4
        with:
          name: firmware
          path: target/firmware/release

  build:
    needs: firmware
    strategy:
      fail-fast: false
      matrix:
        # Linux builds run in Debian 12, whose C library is that of Raspberry Pi OS 12.
        include:
          - { system: ubuntu-24.04, container: "rust:1-bookworm" }
          - { system: ubuntu-24.04-arm, container: "rust:1-bookworm" }
          - { system: macos-latest }
          - { system: windows-latest }
    runs-on: ${{ matrix.system }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: firmware
          path: target/firmware/release
      - if: runner.os == 'Linux'
        run: scripts/setup dist && echo "$PWD/target/venv/bin" >>"$GITHUB_PATH"
      - if: runner.os != 'Linux'
        uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - if: runner.os != 'Linux'
        run: rustup update stable && pip install maturin
      - run: HEARKEN_FIRMWARE_DIR="$GITHUB_WORKSPACE/target/firmware/release" scripts/dist
      - if: runner.os == 'Linux'
        name: Check that the wheel needs no newer C library than the manual says
        run: ls target/dist/*manylinux_2_34*.whl
      - name: Try the wheel
        run: |
          pip install target/dist/*.whl
          hearken demo --keep "$RUNNER_TEMP/demo"
          hearken flash "$RUNNER_TEMP/demo/model.hkn" --board pico2 --firmware --no-copy
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.system }}
          path: target/dist

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          merge-multiple: true
          path: dist
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
