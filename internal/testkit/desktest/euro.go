package desktest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit"
)

const euroSettings = `synthetic: true
market:
  source: files
  currency: EUR
  chains: market/chains/{date}/{symbol}.csv
  history: market/history/{symbol}.csv
  rates: market/euro.csv
  compounding: continuous
  fx: market/fx.csv
  currencies:
    - {code: USD, rates: market/rates.csv, symbols: [ALDER, BIRCH]}
calibrate:
  rate_model: {mean_reversion: 0.03, vol: 0.008}
  symbols: [{symbol: BONDS, duration: 7}]
price: {tolerance: 5e-3}
risk: {smile_warning: 0}
`

const euroBook = `trades:
  - {id: guarantee, product: rebalanced, option: put, strike: 1000, start: 2026-08-03, maturity: 2031-08-04, value: 1000,
     rebalance: annually, dividends: reinvested, fx: convert, weights: {ALDER: 0.4, HAZEL: 0.3, BONDS: 0.3}, tags: {desk: life}}
  - {id: euro-put, product: basket, option: put, strike: 260, maturity: 2027-08-20, units: {HAZEL: 1}, tags: {desk: options}}
  - {id: dollar-put, product: basket, option: put, strike: 230, maturity: 2027-08-20, currency: USD, quantity: -3,
     units: {ALDER: 1}, tags: {desk: options}}
  - {id: dollar-shares, product: share, symbol: BIRCH, quantity: 2}
  - {id: euro-bond, product: bond, notional: 100, maturity: 2030-08-20}
`

// Euro writes a synthetic set-up in euros, with dollar shares, a bond fund and a rate model. Its exchange rates are in market/fx.csv,
// its curves in market/euro.csv and market/rates.csv, and its model is lognormal.
func Euro(t testing.TB) *Desk {
	t.Helper()
	d := Starter(t)
	var fx strings.Builder
	fx.WriteString("Date,USD\n")
	random, dollars := rand.New(rand.NewPCG(2026, 12)), 1.15
	for day := starter.LastDay.AddMonths(-12); day <= starter.LastDay; day++ {
		if weekday := day.Time().Weekday(); weekday != time.Saturday && weekday != time.Sunday {
			dollars *= math.Exp(0.004 * random.NormFloat64())
			fmt.Fprintf(&fx, "%s,%.4f\n", day, dollars)
		}
	}
	d.Write("market/fx.csv", fx.String())
	d.Write("market/euro.csv", "maturity,rate\n1,2.4%\n5,2.6%\n10,2.8%\n30,2.9%\n")
	d.Write("book.yaml", euroBook)
	d.Write(starter.SettingsFile, euroSettings)
	d.Reload()
	return d
}

// Reload reads the desk's file of settings again.
func (d *Desk) Reload() {
	d.t.Helper()
	d.Settings = testkit.Must(config.Load(d.Path(starter.SettingsFile)))(d.t)
}
