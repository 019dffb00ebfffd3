#!/bin/sh
# Adds euro.yaml to a folder that "pannier generate --plain" wrote. It values the same policies in euros, with
# half of the shares in dollars, converted at a synthetic exchange rate, and with Hull-White rates on a synthetic curve.
set -eu
cd "${1:?usage: euro.sh FOLDER}"

awk -F, 'NR == 1 { print "date,close"; next } { printf "%s,%.4f\n", $1, 1.1 + 0.01 * sin(NR * NR) / 2 + 0.05 * sin(NR / 40) }' \
	market/history/ALDER.csv >market/eurusd.csv
printf 'date,maturity,rate\n' >market/euro-rates.csv
for point in 1,0.02 5,0.023 10,0.026 20,0.029 30,0.028; do
	echo "2026-08-17,$point" >>market/euro-rates.csv
done
awk '{ print } /^    dividends:/ { print "    fx: convert" }' book.yaml >euro-book.yaml
awk '
	/^book:/ { $0 = "book: euro-book.yaml" }
	/^  rates:/ { $0 = "  rates: market/euro-rates.csv" }
	/^ledger:/ { $0 = "ledger: euro-ledger" }
	{ print }
	/^market:/ {
		print "  currency: EUR"
		print "  compounding: continuous"
		print "  fx: market/eurusd.csv"
		print "  currencies: [{code: USD, rates: market/rates.csv, symbols: [ALDER, CEDAR, HAZEL, MAPLE]}]"
	}
	/^calibrate:/ { print "  rate_model: {mean_reversion: 0.03, vol: 0.008}" }
	/^correlate:/ { print "  pairs: [{between: [ALDER, rate], value: 0.2}, {between: [BIRCH, rate], value: 0.2}, {between: [USD, rate], value: -0.2}]" }
' pannier.yaml >euro.yaml
