# Copy this file to .github/workflows/ in your fork or copy of Snapseek.
name: Load test

on:
  pull_request:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  # Snapseek needs 1.0.0 or later. A pinned release keeps one night's figures comparable with the next's.
  PINNED_K6: "2.3.0"

jobs:
  # The whole stack on the runner, under Miniflare. It needs no account and gates on shares and errors.
  local:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          cache: npm
      - uses: grafana/setup-k6-action@v1
        with:
          k6-version: ${{ env.PINNED_K6 }}
      - run: npm ci
      - run: npm run load -- --engine k6 --out load-results
      - if: always() && hashFiles('load-results/summary.md') != ''
        run: cat load-results/summary.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: load-results-local
          path: load-results

  # Your own deployment. Set the repository variables SNAPSEEK_TARGET (its URL) and SNAPSEEK_VIDEO (a path on it).
  # The secret SNAPSEEK_ADMIN_TOKEN is optional, and adds the edge's fills to the origin load.
  deployed:
    if: vars.SNAPSEEK_TARGET != '' && github.event_name != 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    concurrency: load-test-deployed
    env:
      SNAPSEEK_TARGET: ${{ vars.SNAPSEEK_TARGET }}
      VIDEO: ${{ vars.SNAPSEEK_VIDEO }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          cache: npm
      - uses: grafana/setup-k6-action@v1
        with:
          k6-version: ${{ env.PINNED_K6 }}
      - run: npm ci
      - env:
          ADMIN_TOKEN: ${{ secrets.SNAPSEEK_ADMIN_TOKEN }}
        run: >
          npm run -s snapseek -- load --engine k6 --video "$VIDEO"
          --sessions 120 --arrivals 0.5/s --max-stay 60s
          --threshold 'seek_wait:p(95)<500'
          --threshold 'near_seeks:rate>0.7'
          --threshold 'stall_share:value<0.01'
          --threshold 'generator_lag:p(99)<50'
          --out load-results
      - if: always() && hashFiles('load-results/summary.md') != ''
        run: cat load-results/summary.md >> "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: load-results-deployed
          path: load-results
