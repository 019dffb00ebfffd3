#!/bin/sh
# write.sh PANNIER FOLDER: records runs of every kind on a synthetic market, and keeps their ledger and a bundle in a new FOLDER.
# The book holds every product, in every state and on every engine, so that a change to any price shows in a replay.
set -eu
pannier=$1 out=$2
mkdir "$out"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"$pannier" init
cp pannier.yaml smiles.yaml
sed -e 's/model: local-vol/model: lognormal/' -e 's/tolerance: 1e-3/tolerance: 1e-4/' -e '/long_run:/d' smiles.yaml > pannier.yaml

rewrite() { file=$1; shift; awk -F, -v OFS=, "$@" "$file" > rewritten && mv rewritten "$file"; }
# BIRCH's quotes are off by up to 4%, so that its fit is sensitive to the solver.
for chain in market/chains/*/BIRCH.csv; do
  rewrite "$chain" 'NR > 1 { f = 1 + 0.04 * sin(NR * NR); $5 = sprintf("%.2f", $5 * f); $6 = sprintf("%.2f", $6 * f) } 1'
done
# ALDER split three for one on 2026-06-10.
rewrite market/history/ALDER.csv 'NR > 1 && $1 < "2026-06-10" { $2 = sprintf("%.2f", 3 * $2) } 1'
# CEDAR has no quotes on the last day, so its fit is carried.
rm market/chains/2026-08-21/CEDAR.csv
sed 's/^carry_days: 0/carry_days: 1/' pannier.yaml > settings && mv settings pannier.yaml
cat >> pannier.yaml <<'SETTINGS'
splits:
  - {symbol: ALDER, date: 2026-06-10, ratio: 3}
overrides:
  - {symbol: HAZEL, vol: 0.3, from: 2026-08-21, until: 2026-08-21, reason: a fixture}
SETTINGS

cat > book.yaml <<'BOOK'
trades:
  - {id: vanilla, product: basket, option: put, strike: 230, start: 2026-08-03, maturity: 2027-03-19, units: {ALDER: 1}}
  - {id: basket, product: basket, option: call, strike: 380, start: 2026-08-03, maturity: 2027-08-20, quantity: -2, units: {ALDER: 1, CEDAR: 1}}
  - {id: spread, product: basket, option: put, strike: 40, maturity: 2027-03-19, units: {HAZEL: 1, BIRCH: -0.5, CEDAR: -0.5}, method: {engine: simulate}}
  - {id: basket-plain, product: basket, option: call, strike: 380, start: 2026-08-03, maturity: 2027-08-20, units: {ALDER: 1, CEDAR: 1}, method: {reduce: antithetic, sequence: halton, paths: 8192}}
  - {id: basket-mean, product: basket, option: call, strike: 380, start: 2026-08-03, maturity: 2027-08-20, units: {ALDER: 1, CEDAR: 1}, method: {reduce: mean, sequence: faure, paths: 8192}}
  - {id: basket-vanilla, product: basket, option: call, strike: 380, start: 2026-08-03, maturity: 2027-08-20, units: {ALDER: 1, CEDAR: 1}, method: {reduce: vanilla, sequence: niederreiter, paths: 8192}}
  - {id: average, product: asian, option: call, strike: 140, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {CEDAR: 1}}
  - {id: average-split, product: asian, option: put, strike: 500, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {ALDER: 0.3, BIRCH: 1}}
  - {id: average-curran, product: asian, option: call, strike: 240, start: 2026-09-01, maturity: 2027-03-01, fixings: 6, units: {ALDER: 1}, method: {reduce: curran, paths: 8192}}
  - {id: average-conditional, product: asian, option: call, strike: 240, start: 2026-09-01, maturity: 2027-03-01, fixings: 6, units: {ALDER: 1}, method: {reduce: conditional, sequence: random, paths: 8192}}
  - {id: average-control, product: asian, option: call, strike: 240, start: 2026-09-01, maturity: 2027-03-01, fixings: 6, units: {ALDER: 1}, method: {reduce: geometric, sequence: lhs, paths: 8192}}
  - {id: average-fixed, product: asian, option: call, strike: 100, maturity: 2026-09-30, fixings: [2026-07-01, 2026-08-03], units: {CEDAR: 1}}
  - {id: geometric, product: asian, option: call, strike: 140, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, average: geometric, units: {CEDAR: 1}}
  - {id: geometric-pair, product: asian, option: put, strike: 420, start: 2026-05-19, maturity: 2027-02-19, fixings: quarterly, average: geometric, units: {CEDAR: 1, HAZEL: 1}}
  - {id: best, product: best-of, option: call, strike: 100, start: 2026-08-03, maturity: 2027-02-19, units: {ALDER: 0.43, BIRCH: 0.37}}
  - {id: best-simulated, product: best-of, option: put, strike: 115, start: 2026-08-03, maturity: 2027-02-19, units: {ALDER: 0.43, BIRCH: 0.37, HAZEL: 0.38, CEDAR: 0.7}, method: {paths: 8192}}
  - {id: worst, product: worst-of, option: put, strike: 95, start: 2026-08-03, maturity: 2027-02-19, quantity: -12, units: {ALDER: 0.43, BIRCH: 0.37, HAZEL: 0.38}}
  - {id: worst-mean, product: worst-of, option: call, strike: 85, start: 2026-08-03, maturity: 2027-02-19, units: {ALDER: 0.43, BIRCH: 0.37}, method: {reduce: mean, paths: 8192}}
  - {id: lookback, product: lookback, option: call, strike: 140, start: 2026-05-19, maturity: 2027-02-19, fixings: monthly, units: {CEDAR: 1}}
  - {id: lookback-pair, product: lookback, option: put, strike: 520, start: 2026-05-19, maturity: 2027-02-19, fixings: monthly, units: {HAZEL: 1, BIRCH: 1}, method: {tolerance: 1e-3}}
  - {id: knock-out, product: barrier, option: call, strike: 260, start: 2026-07-20, maturity: 2027-02-19, fixings: monthly, barrier: {type: down-and-out, level: 210}, units: {HAZEL: 1}}
  - {id: knock-in, product: barrier, option: put, strike: 520, start: 2026-07-20, maturity: 2027-02-19, fixings: monthly, barrier: {type: down-and-in, level: 450}, units: {HAZEL: 1, BIRCH: 1}, method: {tolerance: 1e-3}}
  - {id: knocked-in, product: barrier, option: call, strike: 260, start: 2026-05-19, maturity: 2027-02-19, fixings: monthly, barrier: {type: up-and-in, level: 100}, units: {HAZEL: 1}}
  - {id: knocked-out, product: barrier, option: call, strike: 260, start: 2026-05-19, maturity: 2027-02-19, fixings: monthly, barrier: {type: up-and-out, level: 100}, units: {HAZEL: 1}}
  - {id: fund, product: rebalanced, option: put, strike: 1200, start: 2026-01-02, maturity: 2031-01-02, value: 1000, rebalance: quarterly, fee: 0.012, dividends: reinvested, weights: {ALDER: 0.5, HAZEL: 0.5}}
  - {id: fund-simulated, product: rebalanced, option: call, strike: 1100, start: 2026-01-02, maturity: 2029-01-02, value: 1000, rebalance: annually, weights: {BIRCH: 0.5, HAZEL: 0.5}, method: {engine: simulate}}
  - {id: fund-product, product: rebalanced, option: put, strike: 1100, start: 2026-01-02, maturity: 2029-01-02, value: 1000, rebalance: annually, weights: {BIRCH: 0.5, HAZEL: 0.5}, method: {reduce: vanilla, construction: pca, paths: 8192}}
  - {id: fund-holdings, product: rebalanced, option: put, strike: 1100, start: 2026-01-02, maturity: 2029-01-02, value: 1000, rebalance: annually, weights: {BIRCH: 0.5, HAZEL: 0.5}, method: {engine: holdings, paths: 8192}}
  - {id: expired, product: basket, option: put, strike: 900, maturity: 2026-08-20, units: {ALDER: 1}}
  - {id: expired-geometric, product: asian, option: call, strike: 100, start: 2026-02-20, maturity: 2026-08-21, fixings: monthly, average: geometric, units: {CEDAR: 1, ALDER: 0.1}}
  - {id: expired-best, product: best-of, option: call, strike: 90, start: 2026-08-03, maturity: 2026-08-21, units: {ALDER: 0.43, BIRCH: 0.37}}
  - {id: expired-worst, product: worst-of, option: put, strike: 120, start: 2026-08-03, maturity: 2026-08-21, units: {ALDER: 0.43, BIRCH: 0.37}}
  - {id: expired-lookback, product: lookback, option: put, strike: 300, start: 2026-02-20, maturity: 2026-08-21, fixings: weekly, units: {HAZEL: 1}}
  - {id: expired-barrier, product: barrier, option: call, strike: 200, start: 2026-02-20, maturity: 2026-08-21, fixings: monthly, barrier: {type: down-and-out, level: 100}, units: {HAZEL: 1}}
  - {id: expired-fund, product: rebalanced, option: put, strike: 1500, start: 2026-01-02, maturity: 2026-08-21, value: 1000, rebalance: monthly, weights: {ALDER: 0.5, HAZEL: 0.5}}
funds:
  - {name: growth, weights: {ALDER: 0.6, CEDAR: 0.4}, start: 2026-01-02, rebalance: quarterly, fee: 0.01, dividends: reinvested}
  - {name: income, weights: {BIRCH: 0.3, HAZEL: 0.7}, start: 2026-01-02, rebalance: annually, dividends: paid-out}
policies: policies.csv
BOOK
cat > policies.csv <<'POLICIES'
id,fund,value,value_date,guarantee,maturity,count
P-1,growth,1000,2026-07-31,1100,2031-05-14,2.5
P-2,growth,unknown,2026-07-31,900,2029-01-02,1
P-3,income,500,2026-03-31,450,2036-01-02,4
P-4,income,800,2026-03-31,1200,2026-08-21,1
P-5,growth,1000,2026-07-31,100,2026-10-01,1
POLICIES
# Local vol, on a smile of each source, with correlations that revert.
sed -e '/^calibrate:/r /dev/stdin' smiles.yaml > settings <<'SETTINGS'
  symbols:
    - {symbol: BIRCH, smile: {rho: -0.5, eta: 1, gamma: 0.4}}
    - {symbol: CEDAR, vol: [{maturity: 1, vol: 0.25}, {maturity: 5, vol: 0.28}], dividend: 0.01, smile_from: ALDER}
    - {symbol: HAZEL, surface: grid.csv}
SETTINGS
sed -e '/^correlate:/r /dev/stdin' settings > smiles.yaml <<'SETTINGS'
  overrides: [{between: [ALDER, HAZEL], value: 0.2, reason: a fixture}]
SETTINGS
echo 'splits: [{symbol: ALDER, date: 2026-06-10, ratio: 3}]' >> smiles.yaml
printf 'Tenor,80%%,90%%,ATM,110%%\n3M,28.5,24.3,20.5,18.0\n1Y,26.0,23.3,21.0,19.2\n' > grid.csv
{
  echo trades:
  grep -E 'id: (vanilla|basket|average|geometric|best|worst|lookback|knock-out|fund),' book.yaml
  echo '  - {id: without-smile, product: basket, option: put, strike: 300, maturity: 2028-08-18, units: {ALDER: 1, CEDAR: 1}, method: {model: lognormal}}'
  cat <<'BOOK'
  - {id: phoenix, product: autocall, notional: 1000, quantity: -5, start: 2026-02-13, maturity: 2027-02-16, symbols: [ALDER, BIRCH], fixings: quarterly, coupon: 2%, coupon_level: 70%, memory: true, call_level: 150%, knock_in: {level: 60%, watched: maturity}, payment_lag: 5, tags: {desk: notes}}
  - {id: called, product: autocall, notional: 1000, start: 2026-05-13, maturity: 2027-05-13, symbols: [HAZEL], fixings: quarterly, coupon: 2%, call_level: 50%, payment_lag: 5, tags: {desk: notes}}
  - {id: convertible, product: autocall, notional: 1000, start: 2026-07-01, maturity: 2026-10-01, symbols: [CEDAR, HAZEL], fixings: monthly, coupon: 1%, knock_in: {level: 80%, watched: daily}, method: {model: lognormal}}
  - {id: protected, product: note, notional: 1000, start: 2026-09-15, maturity: 2029-09-17, weights: {ALDER: 0.5, CEDAR: 0.5}, participation: 90%, cap: 160%}
  - {id: cliquet, product: cliquet, notional: 1000, start: 2026-02-17, maturity: 2027-02-17, symbols: [ALDER], fixings: quarterly, local_cap: 5%, global_floor: 0, method: {model: lognormal}}
  - {id: himalaya, product: formula, formula: himalaya, notional: 1000, start: 2026-04-01, maturity: 2027-01-04, symbols: [ALDER, BIRCH, CEDAR], fixings: 3}
  - {id: written, product: formula, formula: 'at maturity: if min(ratio) >= 100%: pay 8%', notional: 1000, start: 2026-04-01, maturity: 2027-04-01, symbols: [BIRCH, HAZEL]}
  - {id: continuous, product: barrier, option: call, strike: 260, start: 2026-07-20, maturity: 2027-02-19, barrier: {type: down-and-out, level: 210, watched: continuous, rebate: 2}, units: {HAZEL: 1}}
  - {id: continuous-worst, product: barrier, option: put, strike: 100%, notional: 100, start: 2026-07-20, maturity: 2027-02-19, barrier: {type: down-and-in, level: 75%, watched: continuous}, symbols: [BIRCH, HAZEL], method: {model: lognormal}}
  - {id: listed, occ: HAZEL270319P00280000, quantity: 2}
  - {id: bermudan, product: best-of, option: put, exercise: bermudan, fixings: 3, strike: 110%, notional: 100, start: 2026-08-03, maturity: 2027-02-19, symbols: [ALDER, BIRCH], method: {model: lognormal}}
  - {id: exercised, product: basket, option: put, exercise: american, exercised: 2026-08-10, strike: 400, start: 2026-08-03, maturity: 2027-02-19, units: {HAZEL: 1}}
  - {id: share, product: share, symbol: CEDAR, quantity: 30, tags: {desk: hedges}}
  - {id: future, product: future, symbol: HAZEL, strike: 260, multiplier: 10, maturity: 2026-12-18, quantity: -1}
  - {id: bond, product: bond, notional: 5000, maturity: 2029-09-17}
  - {id: cash, product: cash, notional: -250}
BOOK
  sed -n '/^funds:/,/name: growth/p' book.yaml
  echo 'policies: short.csv'
} > smile-book.yaml
grep -E '^(id|P-5)' policies.csv | sed 's/,100,/,1000,/' > short.csv
"$pannier" run --quiet --config smiles.yaml --book smile-book.yaml --date 2026-08-17 --tolerance 1e-2 --check --greeks
# The bad policy makes each run partial, and the day without chains fails.
"$pannier" run --quiet --date 2026-08-14 || test $? = 1
"$pannier" run --quiet --date 2026-08-20 --check || test $? = 3
"$pannier" run --quiet --date 2026-08-21 --greeks --vega-by-expiry --pairs || test $? = 3
"$pannier" run --quiet --rerun 2026-08-21 --seed 1 --reason "another seed" || test $? = 3
# A mistyped close raises a doubt, which is corrected. A strike far from its underlying raises another, which is acknowledged.
rewrite market/history/HAZEL.csv '$1 == "2026-07-20" { $2 *= 1.4; $3 *= 1.4 } 1'
echo 'trades: [{id: deep, product: asian, option: call, strike: 1, start: 2026-06-19, maturity: 2027-02-19, fixings: [2026-07-20, 2027-02-19], units: {HAZEL: 1}}]' > doubted.yaml
"$pannier" run --quiet --date 2026-08-18 --book doubted.yaml || test $? = 3
"$pannier" fixings correct HAZEL 2026-07-20 "$(awk -F, '$1 == "2026-07-20" { print $2 / 1.4 }' market/history/HAZEL.csv)" --by synthetic --reason "a fixture"
"$pannier" doubts acknowledge "$("$pannier" doubts 2026-08-18 | grep -B1 'its strike' | grep -oE '^ *[0-9a-f]{8}' | tr -d ' ')" --by synthetic --reason "a fixture"
"$pannier" run --quiet --date 2026-08-19 --book doubted.yaml
"$pannier" approve 20260821-1 --by synthetic --reason "a fixture"
"$pannier" export 2026-08-21 --bundle "$out/bundle.zip"
"$pannier" runs --json > "$out/runs.json"
"$pannier" backup "$out/ledger"
