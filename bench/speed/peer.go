//go:build unix

package main

import (
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/price"
)

// peer compares the time to a basis point, and the rate of plain paths, with QuantLib's.
func peer(out page.Page, cases []reference.Case, quantlib driver) error {
	times := page.NewTable("Case", ">Pannier", ">QuantLib Sobol'", ">Its points", ">Ratio", ">QuantLib Choi", ">Ratio")
	ours := page.NewTable("Case", "Method", ">Mean paths", ">Price", ">Reference", ">True error, RMS", ">Parsing the file")
	mean, bound := 1.0, ""
	for _, c := range cases {
		fmt.Fprintln(os.Stderr, "timing", c.File)
		our, err := timeBasisPoint(c, price.Method{})
		if err != nil {
			return err
		}
		parsing, err := repeat(func(int) error {
			_, err := book.ParseRequest(c.File+".json", c.Text)
			return err
		})
		if err != nil {
			return err
		}
		ours.Row(c.File, our.first.Method, display.Fixed(our.paths, 0), display.Fixed(our.first.Price.Value, 5), display.Fixed(c.Price, 5),
			page.Digits(our.miss/basisPoint, 2)+" bp", page.Millis(parsing))

		their, reached, err := quantlib.best(c, "sobol", sobolTime.Seconds(), 7, 6)
		if err != nil {
			return err
		}
		over := ""
		if !reached {
			over, bound = "over ", "over "
		}
		choi, ratio, err := choiCells(c, quantlib, our.seconds)
		if err != nil {
			return err
		}
		times.Row(c.File, page.Millis(our.seconds), over+page.Millis(their.seconds), over+display.Count(their.size),
			over+page.Digits(their.seconds/our.seconds, 3), choi, ratio)
		mean *= math.Pow(their.seconds/our.seconds, 1/float64(len(cases)))
	}
	times.Row("Geometric mean", "", "", "", bound+page.Digits(mean, 3), "", "")
	rates, err := plainRates(cases, quantlib)
	if err != nil {
		return err
	}
	return errors.Join(out.Put("time to a basis point", times), out.Put("our prices", ours), out.Put("plain paths", rates))
}

func choiCells(c reference.Case, quantlib driver, ours float64) (time, ratio string, err error) {
	variants := map[price.Product][]int{price.Basket: {0, 1}, price.Asian: {0}}[c.Contract.Product]
	if variants == nil {
		return "none", "", nil
	}
	t, reached, err := quantlib.best(c, "choi", choiTime.Seconds(), variants...)
	if !reached {
		return "not in " + page.Millis(t.seconds), "", err
	}
	return page.Millis(t.seconds), page.Digits(t.seconds/ours, 3), err
}

func plainRates(cases []reference.Case, quantlib driver) (*page.Table, error) {
	table := page.NewTable("Case", ">Pannier, paths/s", ">QuantLib, paths/s", ">Ratio", ">Pannier, ns a draw", ">QuantLib, ns a draw")
	for _, c := range cases {
		method := plainMethod(c.Contract)
		our, err := timePrice(c, method)
		if err != nil {
			return nil, err
		}
		their, err := quantlib.time(c, "plain", 7, int(method.Paths))
		if err != nil {
			return nil, err
		}
		a, b, n := our.paths/our.seconds, float64(their.size)/their.seconds, float64(study.Dimension(c.Contract))
		table.Row(c.File, page.Digits(a, 3), page.Digits(b, 3), page.Digits(a/b, 3), page.Digits(1e9/a/n, 3), page.Digits(1e9/b/n, 3))
	}
	return table, nil
}
