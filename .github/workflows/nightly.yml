name: nightly

on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test-matrix:
    runs-on: ubuntu-latest
    container: debian:bookworm
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        part: [slow-tests, sanitizers, compilers, package, manual, alone]
    steps:
      # Without git the checkout is only an archive, and lint.sh lists files by git.
      - run: apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git
      - uses: actions/checkout@v7
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: scripts/test-matrix.sh ${{ matrix.part }}

  shard:
    runs-on: ubuntu-latest
    container: debian:bookworm
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        preset: [release, asan, tsan]
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v7
      - name: Build
        shell: bash
        run: |
          source scripts/setup.sh
          install_build_packages
          configure ${{ matrix.preset }}
          build ${{ matrix.preset }} linstress
          cp build*/linstress /usr/local/bin/
      # The path is part of a cache's identity, so the merge saves the same one.
      - uses: actions/cache/restore@v5
        with:
          path: night/notebook.json
          key: notebook-${{ matrix.preset }}-${{ github.run_id }}
          restore-keys: notebook-${{ matrix.preset }}-
      - name: Campaign
        run: >
          linstress campaign --duration 1h --seed ${{ github.run_id }}
          --shard ${{ matrix.shard }}/4 --out results --notebook night/notebook.json
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.preset }}-shard-${{ matrix.shard }}
          path: results

  merge:
    needs: shard
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    container: debian:bookworm
    strategy:
      fail-fast: false
      matrix:
        preset: [release, asan, tsan]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          pattern: ${{ matrix.preset }}-shard-*
          path: night
      - run: scripts/run.sh merge night --out night
      - if: always()
        run: cat night/summary.md >> "$GITHUB_STEP_SUMMARY"
      # A cache cannot be overwritten, so each attempt has a key of its own.
      - if: ${{ always() && hashFiles('night/notebook.json') != '' }}
        uses: actions/cache/save@v5
        with:
          path: night/notebook.json
          key: notebook-${{ matrix.preset }}-${{ github.run_id }}-${{ github.run_attempt }}
      - if: always()
        uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.preset }}-night
          path: night
