//go:build unix

package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/market"
)

const eveningSettings = `ledger: ledger
book: book.yaml
synthetic: true
date: %s
market:
  source: files
  chains: market/chains/{date}/{symbol}.csv
  history: market/history/{symbol}.csv
  rates: market/rates.csv
price: {model: local-vol, tolerance: 1e-3}
greeks: true
`

// No note can be called in its first year, so all of them are still in force.
const eveningNote = "  - {id: note-%d, product: autocall, notional: 1000, start: %s, maturity: %s, symbols: [%s, %s, %s], fixings: quarterly, " +
	"coupon: %.2f%%, coupon_level: %d%%, memory: true, call_level: 100%%, first_call: 4, knock_in: {level: %d%%, watched: maturity}}\n"

// writeEvening writes a set-up of three-year phoenixes on triples of 30 symbols, which started in the last so many days.
func writeEvening(dir string, notes, days int) error {
	files, symbols, err := starter.WideMarket(30)
	if err != nil {
		return err
	}
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return err
	}
	tradingDay := func(d market.Date) market.Date {
		for !nyse.IsTradingDay(d) {
			d++
		}
		return d
	}
	random := rand.New(rand.NewPCG(1, 2))
	book := []byte("trades:\n")
	for i := range notes {
		start := tradingDay(starter.LastDay.AddDays(-int(random.Float64() * float64(days))))
		held, coupon, level := random.Perm(len(symbols)), 1.5+2*random.Float64(), 60+5*random.IntN(4)
		book = fmt.Appendf(book, eveningNote, i, start, tradingDay(start.AddMonths(36)),
			symbols[held[0]], symbols[held[1]], symbols[held[2]], coupon, level, level-10)
	}
	settings := fmt.Appendf(nil, eveningSettings, starter.LastDay)
	return starter.Write(dir, append(files, starter.File{Name: starter.SettingsFile, Data: settings}, starter.File{Name: "book.yaml", Data: book}))
}

// evening times a desk's whole run on two cores.
func evening() (*page.Table, error) {
	scratch, err := os.MkdirTemp("", "pannier-evening")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	table := page.NewTable("The notes start", ">Notes", ">Elapsed", ">Processor time")
	for _, desk := range []struct {
		folder, starts string
		days           int
	}{{"same", "All on the valuation date", 0}, {"staggered", "On any day of the past year", 360}} {
		dir := filepath.Join(cmp.Or(*keep, scratch), desk.folder)
		if err := writeEvening(dir, *notes, desk.days); err != nil {
			return nil, err
		}
		u, err := command(nil, "run", "--config", filepath.Join(dir, starter.SettingsFile), "--workers", "2")
		if err != nil {
			return nil, err
		}
		table.Row(desk.starts, display.Count(*notes), page.Digits(u.elapsed, 3)+" s", page.Digits(u.processor, 3)+" s")
	}
	return table, nil
}
