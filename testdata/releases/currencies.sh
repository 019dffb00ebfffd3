#!/bin/sh
# currencies.sh PANNIER FOLDER: as write.sh, for a synthetic book in euros with foreign shares, bond funds and a rate model.
set -eu
pannier=$1 out=$2
mkdir "$out"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"$pannier" init
# The exchange rates and the euro curve follow made-up waves, on the days of the dollar curve.
awk -F, 'NR == 1 { print "Date,USD,GBP" }
  NR > 1 { u += 0.005 * sin(NR * NR); g += 0.003 * sin(2 * NR * NR); printf "%s,%.4f,%.5f\n", $1, 1.15 * exp(u), 0.86 * exp(g) }' \
  market/rates.csv > market/fx.csv
awk -F, -v OFS=, 'NR > 1 { for (i = 2; i <= NF; i++) $i = sprintf("%.2f", $i - 1.5) } 1' market/rates.csv > market/euro.csv
printf 'Expiry,2Y,5Y,10Y\n1Y,82,79,74\n5Y,78,74,69\n10Y,72,69,63\n' > market/swaptions.csv
cat > pannier.yaml <<'SETTINGS'
synthetic: true
market:
  source: files
  currency: EUR
  chains: market/chains/{date}/{symbol}.csv
  history: market/history/{symbol}.csv
  rates: market/euro.csv
  compounding: par
  fx: market/fx.csv
  currencies:
    - {code: USD, rates: market/rates.csv, symbols: [ALDER, BIRCH]}
    - {code: GBp, rate: 0.04, compounding: continuous, symbols: [CEDAR]}
calendar:
  symbols: [{symbols: [CEDAR], name: london}]
calibrate:
  rate_model: {swaptions: market/swaptions.csv, unit: bp}
  curve: {spread: 0.002, smith_wilson: {ultimate_rate: 0.033, last_liquid: 20}}
  currencies: [{code: GBP, vol: 0.06}]
  symbols:
    - {symbol: BONDS, duration: 7}
    - {symbol: CASH, duration: 0}
    - {symbol: CEDAR, vol: 0.3, dividend: 0.01}
price: {tolerance: 3e-3}
SETTINGS
cat > book.yaml <<'BOOK'
trades:
  - {id: vanilla, product: basket, option: put, strike: 260, maturity: 2027-08-20, units: {HAZEL: 1}}
  - {id: average, product: asian, option: call, strike: 450, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, fx: convert, units: {ALDER: 1, HAZEL: 1}}
  - {id: quanto, product: basket, option: call, strike: 500, maturity: 2027-08-20, fx: quanto, units: {ALDER: 1, BIRCH: 1}}
  - {id: dollar-put, product: basket, option: put, strike: 230, maturity: 2027-08-20, currency: USD, quantity: -2, units: {ALDER: 1}, tags: {desk: dollars}}
  - {id: pound-call, product: basket, option: call, strike: 140, maturity: 2027-08-20, currency: GBP, units: {CEDAR: 100}}
  - {id: worst, product: worst-of, option: put, strike: 100%, notional: 100, start: 2026-08-03, maturity: 2027-02-19, fx: convert, symbols: [BIRCH, HAZEL], method: {model: local-vol}}
  - {id: fund, product: rebalanced, option: put, strike: 1100, start: 2026-01-02, maturity: 2036-01-02, value: 1000, rebalance: annually, fee: 0.012, dividends: reinvested, fx: convert, weights: {ALDER: 0.4, CEDAR: 0.2, BONDS: 0.3, CASH: 0.1}}
  - {id: hedged, product: rebalanced, option: put, strike: 1100, start: 2026-01-02, maturity: 2031-01-02, value: 1000, rebalance: annually, dividends: reinvested, fx: hedged, weights: {BIRCH: 0.5, BONDS: 0.5}}
  - {id: share, product: share, symbol: BIRCH, quantity: 30, tags: {desk: dollars}}
  - {id: bond, product: bond, notional: 5000, maturity: 2029-09-17, currency: USD}
  - {id: no-fx, product: basket, option: call, strike: 230, maturity: 2027-08-20, units: {ALDER: 1}}
funds:
  - {name: mixed, weights: {ALDER: 0.4, HAZEL: 0.2, BONDS: 0.4}, start: 2026-01-02, rebalance: quarterly, fee: 0.01, dividends: reinvested, fx: convert}
policies: policies.csv
BOOK
cat > policies.csv <<'POLICIES'
id,fund,value,value_date,guarantee,maturity,count
P-1,mixed,1000,2026-07-31,1100,2031-05-14,2.5
P-2,mixed,500,2026-03-31,450,2046-01-02,4
POLICIES
# The trade without fx makes each run partial.
"$pannier" run --quiet --date 2026-08-20 --check || test $? = 3
"$pannier" run --quiet --date 2026-08-21 --greeks || test $? = 3
"$pannier" export 2026-08-21 --bundle "$out/bundle.zip"
"$pannier" runs --json > "$out/runs.json"
"$pannier" backup "$out/ledger"
