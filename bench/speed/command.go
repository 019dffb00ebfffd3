//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/value/book"
)

// A usage is the seconds that a command took, by the clock and on all cores together.
type usage struct{ elapsed, processor float64 }

// command runs the built command once. A contract that is not priced makes it fail.
func command(input []byte, args ...string) (usage, error) {
	var complaint strings.Builder
	cmd := exec.Command(*pannier, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaint
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%s: %w\n%s", cmd, err, &complaint)
	}
	return usage{time.Since(start).Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}, nil
}

// timeRequest returns the median usage of "pannier price" on one worker, over 21 runs or as many as a second allows.
func timeRequest(request []byte, flags ...string) (usage, error) {
	var elapsed, processor []float64
	for total := 0.0; len(elapsed) < 21 && total < 1; {
		u, err := command(request, append([]string{"price", "-", "--workers", "1"}, flags...)...)
		if err != nil {
			return u, err
		}
		elapsed, processor, total = append(elapsed, u.elapsed), append(processor, u.processor), total+u.processor
	}
	return usage{median(elapsed), median(processor)}, nil
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

func process() (*page.Table, error) {
	cases, err := readCases("speed")
	if err != nil {
		return nil, err
	}
	table := page.NewTable("Case", ">`pannier price`, start to exit", ">Parsing the file")
	for _, c := range cases {
		whole, err := timeRequest(c.Text)
		if err != nil {
			return nil, err
		}
		parsing, err := repeat(1, func(int) error {
			_, err := book.ParseRequest(c.File+".json", c.Text)
			return err
		})
		if err != nil {
			return nil, err
		}
		table.Row(c.File, page.Millis(whole.elapsed), page.Millis(parsing))
	}
	return table, nil
}

// smileRequest returns a request for one trade on n shares whose vols and smiles all differ. In terms, SYMBOLS
// stands for their list, and UNITS for equal units of each.
func smileRequest(n int, terms string) []byte {
	request := []byte("market:\n  rate: 0.04\n  correlation: 0.5\n  assets:\n")
	var symbols, units []string
	for i := range n {
		x := float64(i) / float64(n)
		request = fmt.Appendf(request, "    - {symbol: S%d, spot: 100, vol: %.4f, dividend: 0.01, smile: {rho: %.4f, eta: %.4f, gamma: 0.45}}\n",
			i, 0.2+0.15*x, -0.7+0.4*x, 1.1-0.3*x)
		symbols, units = append(symbols, fmt.Sprint("S", i)), append(units, fmt.Sprintf("S%d: %g", i, 1/float64(n)))
	}
	terms = strings.NewReplacer("SYMBOLS", strings.Join(symbols, ", "), "UNITS", strings.Join(units, ", ")).Replace(terms)
	return fmt.Appendf(request, "trades:\n  - {id: t, %s}\n", terms)
}

// greeks compares the time of a price on the smile with and without its Greeks.
func greeks() (*page.Table, error) {
	// A call on one lognormal share takes the process's start-up, and next to nothing else.
	startUp, err := timeRequest(smileRequest(1, "product: basket, option: call, strike: 100, maturity: 1, units: {UNITS}"), "--model", "lognormal")
	if err != nil {
		return nil, err
	}
	table := page.NewTable("Contract", ">Assets", ">Price", ">With `--greeks`", ">Ratio")
	for _, contract := range []struct {
		name, terms string
		assets      []int
	}{
		{"Basket put, 1 year", "product: basket, option: put, strike: 90, maturity: 1, units: {UNITS}", []int{3, 10, 30, 100}},
		{"Asian put, 2 years", "product: asian, option: put, strike: 100, maturity: 2, fixings: 16, units: {UNITS}", []int{3, 10, 30}},
		{"Worst-of phoenix, 3 years", "product: autocall, notional: 1000, maturity: 3, symbols: [SYMBOLS], fixings: 12, coupon: 2.5%, " +
			"coupon_level: 70%, memory: true, call_level: 100%, first_call: 2, knock_in: {level: 60%, watched: maturity}", []int{3, 10, 30}},
	} {
		for _, n := range contract.assets {
			var seconds [2]float64
			for i, flag := range []string{"--greeks=false", "--greeks"} {
				u, err := timeRequest(smileRequest(n, contract.terms), "--tolerance", "1e-3", flag)
				if err != nil {
					return nil, err
				}
				seconds[i] = u.processor - startUp.processor
			}
			table.Row(contract.name, display.Count(n), page.Millis(seconds[0]), page.Millis(seconds[1]), page.Digits(seconds[1]/seconds[0], 3))
		}
	}
	return table, nil
}
