#!/bin/sh
# write.sh PANNIER FOLDER: records a few runs of every kind, and keeps their ledger and a bundle in a new FOLDER.
set -eu
pannier=$1 out=$2
mkdir "$out"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"$pannier" init
sed 's/^carry_days: 0/carry_days: 1/' pannier.yaml > settings && mv settings pannier.yaml
cat > book.yaml <<'BOOK'
trades:
  - {id: basket, product: basket, option: call, strike: 380, maturity: 2027-08-20, quantity: -2, units: {ALDER: 1, CEDAR: 1}}
  - {id: average, product: asian, option: call, strike: 140, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {CEDAR: 1}}
  - {id: expired, product: basket, option: put, strike: 300, maturity: 2026-08-20, units: {ALDER: 1}}
funds:
  - {name: growth, weights: {ALDER: 0.6, CEDAR: 0.4}, start: 2026-01-02, rebalance: quarterly, fee: 0.01, dividends: reinvested}
policies: policies.csv
BOOK
cat > policies.csv <<'POLICIES'
id,fund,value,value_date,guarantee,maturity,count
P-1,growth,1000,2026-07-31,1100,2031-05-14,2.5
P-2,growth,unknown,2026-07-31,900,2029-01-02,1
POLICIES
rm market/chains/2026-08-21/CEDAR.csv
# The bad policy makes each run partial, and the day without chains fails.
"$pannier" run --quiet --date 2026-08-14 || test $? = 1
"$pannier" run --quiet --date 2026-08-20 || test $? = 3
"$pannier" run --quiet --date 2026-08-21 --greeks || test $? = 3
"$pannier" run --quiet --rerun 2026-08-21 --seed 1 --reason "another seed" || test $? = 3
"$pannier" approve 20260821-1 --by synthetic --reason "a fixture"
"$pannier" export 2026-08-21 --bundle "$out/bundle.zip"
"$pannier" runs --json > "$out/runs.json"
"$pannier" backup "$out/ledger"
