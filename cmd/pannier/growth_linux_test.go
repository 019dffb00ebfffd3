package main

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var growth = flag.Bool("growth", false, "print how each command's cost grows with each size")

// size is how much of each thing a desk has. Strikes multiplies those of the synthetic chains.
type size struct{ symbols, strikes, days, trades, runs int }

var growthCommands = []struct{ stage, line string }{
	{"Read the book and quotes", "doctor"},
	{"Calibrate", "calibrate"},
	{"Correlate", "correlate"},
	{"Resolve, price and record", "run"},
	{"The same with Greeks", "run --greeks"},
	{"Stress", "stress latest"},
	{"Explain", "explain 2026-08-20 latest"},
	{"Read a run", "show latest --json"},
	{"List the runs", "runs --json"},
	{"One trade's history", "history --trade t0"},
	{"Compare", "diff 2026-08-20 latest"},
	{"Replay", "replay 2026-08-20"},
	{"Export a workbook", "export latest run.xlsx"},
	{"Export a bundle", "export latest --bundle run.zip"},
	{"Verify", "verify"},
}

// TestGrowth prints the table of docs/limits.md. It counts processor time, which other work disturbs least.
func TestGrowth(t *testing.T) {
	if !*growth {
		t.Skip("a measurement: see \"make growth\"")
	}
	columns := []struct {
		name string
		size
	}{
		{"Usual", size{20, 1, 750, 100, 100}}, {"Symbols", size{200, 1, 750, 100, 100}}, {"Quotes", size{20, 10, 750, 100, 100}},
		{"Days", size{20, 1, 7500, 100, 100}}, {"Trades", size{20, 1, 750, 1000, 100}}, {"Runs", size{20, 1, 750, 100, 1000}},
	}
	heading, rule, memory := "| Stage | Command |", "| --- | --- |", "| Most memory of any | |"
	rows, usual := make([]string, len(growthCommands)), make([]float64, len(growthCommands))
	for k, column := range columns {
		d := newSizedDesk(t, column.size)
		var peak int64
		for i, c := range growthCommands {
			cmd := d.command(strings.Fields(c.line)...)
			var stderr strings.Builder
			if cmd.Stderr = &stderr; cmd.Run() != nil {
				t.Fatalf("%s: %s: %s", column.name, c.line, &stderr)
			}
			seconds := (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
			peak = max(peak, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
			t.Logf("%s: %s: %.2f s", column.name, c.line, seconds)
			if k == 0 {
				rows[i], usual[i] = fmt.Sprintf("| %s | `%s` | %.2f s |", c.stage, c.line, seconds), seconds
			} else {
				rows[i] += fmt.Sprintf(" ×%.1f |", seconds/usual[i])
			}
		}
		heading, rule, memory = heading+" "+column.name+" |", rule+" ---: |", fmt.Sprintf("%s %d MiB |", memory, peak>>10)
	}
	fmt.Printf("%s\n%s\n%s\n%s\n", heading, rule, strings.Join(rows, "\n"), memory)
}

// newSizedDesk returns a desk whose last run is of the day before the settings' date.
func newSizedDesk(t *testing.T, s size) faultyDesk {
	d := faultyDesk{T: t, dir: t.TempDir()}
	d.initLognormal()
	random, models := rand.New(rand.NewPCG(1, 1)), starter.Symbols()
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	days := nyse.TradingDays(starter.LastDay.AddDays(-2*s.days), starter.LastDay)
	days = days[len(days)-s.days:]
	common := make([]float64, s.days)
	for i := range common {
		common[i] = random.NormFloat64()
	}
	for i := range s.symbols {
		rows, spot := []string{"date,close,adj_close\n"}, 0.0
		for back := range s.days {
			day := days[s.days-1-back]
			if spot *= math.Exp(0.008 * (common[back] + random.NormFloat64())); back < 2 {
				spot = d.copyChain(day, models[i%len(models)], fmt.Sprint("S", i), s.strikes)
			}
			rows = append(rows, fmt.Sprintf("%s,%.4f,%[2]f\n", day, spot))
		}
		d.write(fmt.Sprintf("market/history/S%d.csv", i), rows...)
	}
	products := []string{
		"basket, maturity: 2027-08-20, units: {%s}", "asian, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {%s}",
		"worst-of, maturity: 2027-02-19, units: {%s}",
		"rebalanced, start: 2025-03-03, maturity: 2035-03-05, value: 200, rebalance: quarterly, weights: {%s}",
	}
	trades := []string{"trades:\n"}
	for i := range s.trades {
		held := fmt.Sprintf("S%d: 0.5, S%d: 0.25, S%d: 0.25", 2*i%s.symbols, (2*i+1)%s.symbols, (2*i+2)%s.symbols)
		trades = append(trades, fmt.Sprintf("  - {id: t%d, option: put, strike: %d, product: "+products[i%len(products)]+"}\n", i, 151+i%50, held))
	}
	d.write("book.yaml", trades...)
	d.exits(0, "", "run", "-q", "--date", "2026-08-20")
	l := testkit.Must(ledger.Open(filepath.Join(d.dir, "ledger")))(t)
	defer l.Close()
	ledgertest.Repeat(t, l, testkit.Must(l.Resolve(ledger.Latest))(t), s.runs-1)
	return d
}

// copyChain gives a symbol another's chain, with strikes times as many by interpolation, and returns its spot.
func (d faultyDesk) copyChain(day market.Date, from, to string, strikes int) (spot float64) {
	const expiry, strike, bid, ask, underlying = 1, 3, 4, 5, 6
	lines := strings.Fields(string(testkit.Must(os.ReadFile(filepath.Join(d.dir, "market/chains", day.String(), from+".csv")))(d)))
	number := func(cell string) float64 { return testkit.Must(strconv.ParseFloat(cell, 64))(d) }
	// Calls and puts alternate.
	for i, listed := 3, len(lines); i < listed; i++ {
		low, high := strings.Split(lines[i-2], ","), strings.Split(lines[i], ",")
		spot = number(low[underlying])
		for step := 1; step < strikes && low[expiry] == high[expiry]; step++ {
			between := func(c int) float64 {
				return number(low[c]) + (number(high[c])-number(low[c]))*float64(step)/float64(strikes)
			}
			lines = append(lines, fmt.Sprintf("%s,%.3f,%.2f,%.2f,%v", strings.Join(low[:strike], ","), between(strike), between(bid), between(ask), spot))
		}
	}
	d.write(filepath.Join("market/chains", day.String(), to+".csv"), strings.Join(lines, "\n"), "\n")
	return spot
}
