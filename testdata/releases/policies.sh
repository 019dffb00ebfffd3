#!/bin/sh
# policies.sh PANNIER FOLDER: as write.sh, for a synthetic book of policies with types, on smiles and random rates.
set -eu
pannier=$1 out=$2
mkdir "$out"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"$pannier" init
cat > pannier.yaml <<'SETTINGS'
synthetic: true
market: {source: files, chains: "market/chains/{date}/{symbol}.csv", history: "market/history/{symbol}.csv", rates: market/rates.csv}
calibrate: {rate_model: {mean_reversion: 0.03, vol: 0.008}}
price: {model: local-vol, tolerance: 1e-2}
SETTINGS
awk 'BEGIN { print "age,male,female"; for (x = 40; x <= 95; x++) printf "%d,%.5f,%.5f\n", x, 0.00003 * exp(x / 10.5), 0.00002 * exp(x / 10.5) }' > q.csv
cat > book.yaml <<'BOOK'
trades:
  - {id: average, product: asian, option: call, strike: 230, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {ALDER: 1}}
funds:
  - {name: mixed, weights: {ALDER: 0.6, BIRCH: 0.4}, start: 2026-01-02, rebalance: quarterly, fee: 0.01, dividends: reinvested}
  - {name: birch, weights: {BIRCH: 1}, start: 2026-01-02, rebalance: never, dividends: paid-out}
policy_types:
  - name: ratchet
    charge: 0.01
    ratchet: true
    mortality: {M: q.csv, F: q.csv}
    mortality_scale: 0.9
    mortality_improvement: {rate: 0.01, base_year: 2020}
    lapse: [0.08, 0.05]
    dynamic_lapse: {slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1}
  - {name: rollup, every: quarterly, charge: 0.008, rollup: 0.02, mortality: {M: q.csv, F: q.csv}, lapse: 0.04}
policies: policies.csv
policies_written: true
policy_tags: [region]
BOOK
cat > policies.csv <<'POLICIES'
id,policy_type,fund,value,value.birch,value_date,guarantee,death_guarantee,premium,withdrawal,issue_date,maturity,birth_date,sex,count,region,exit_reason
P-1,,mixed,1000,,2026-07-31,1100,,,,,2029-05-14,,,2.5,north,
saver,ratchet,mixed,1000,400,2026-07-31,1200,1200,50,,2022-08-21,2029-08-21,1970-02-03,F,1,north,
income,rollup,birch,800,,2026-07-31,1000,,,70,2021-03-31,2030-03-31,1958-11-30,M,3,south,
life,rollup,birch,500,,2026-07-31,,600,,,2015-01-31,,1933-06-01,F,1,south,
matured,ratchet,mixed,900,,2026-07-31,1300,,,,2016-08-10,2026-08-10,1961-01-01,M,1,south,
dead,,,,,,,,,,,,,,,,death
unborn,rollup,birch,500,,2026-07-31,600,,,,2015-01-31,2030-01-31,2016-06-01,F,1,south,
POLICIES
# The life that was born after its issue makes each run partial.
"$pannier" run --quiet --date 2026-08-20 --check || test $? = 3
"$pannier" run --quiet --date 2026-08-21 --greeks || test $? = 3
"$pannier" export 2026-08-21 --bundle "$out/bundle.zip"
"$pannier" runs --json > "$out/runs.json"
"$pannier" backup "$out/ledger"
