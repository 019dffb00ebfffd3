#!/bin/sh
# marks.sh PANNIER FOLDER: as write.sh, for a small synthetic book with two comparisons with marks, and an approval under the rule.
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
price: {tolerance: 1e-3}
marks: {relative: 0.02}
approval: {strict: true}
SETTINGS
cat > book.yaml <<'BOOK'
trades:
  - {id: average, product: asian, option: call, strike: 230, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {ALDER: 1}}
  - {id: share, product: share, symbol: ALDER, quantity: 30, tags: {counterparty: Acme}}
  - {id: cash, product: cash, notional: -250, tags: {counterparty: Acme}}
funds:
  - {name: alder, weights: {ALDER: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}
policies: policies.csv
BOOK
cat > policies.csv <<'POLICIES'
id,fund,value,value_date,guarantee,maturity,count
P-1,alder,1000,2026-07-31,1100,2031-05-14,2.5
P-2,alder,unknown,2026-07-31,900,2029-01-02,1
POLICIES
# The bad policy makes each run partial.
"$pannier" run --quiet --date 2026-08-20 || test $? = 3
"$pannier" run --quiet --date 2026-08-21 || test $? = 3
printf 'Trade ID,MTM\nshare,-7000\ncash,250\n' > acme.csv
"$pannier" marks 2026-08-21 acme.csv --source Acme --tag counterparty=Acme --opposite --by synthetic
# This one has a row of each status.
printf 'id,bid,ask\nshare,233,234\naverage,1,2\ncash,none,none\nother,1,2\n' > desk.csv
"$pannier" marks 2026-08-21 desk.csv --by synthetic || test $? = 4
"$pannier" approve 2026-08-21 --by synthetic --reason "partial, as a fixture"
"$pannier" export 2026-08-21 --bundle "$out/bundle.zip"
"$pannier" runs --json > "$out/runs.json"
"$pannier" backup "$out/ledger"
