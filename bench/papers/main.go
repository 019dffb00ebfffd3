// Papers repeats the source papers' experiments. It prints their tables, and
// writes them into the Markdown page that it is given, with charts in the folder images beside it.
package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

func main() {
	if len(os.Args) < 2 {
		check(fmt.Errorf("usage: %s PAGE [EXPERIMENT...]", os.Args[0]))
	}
	b := bench{page.Page(os.Args[1]), get(reference.Read("papers"))}
	for _, e := range []struct {
		name string
		run  func()
	}{
		{"refined", b.refined}, {"reductions", b.reductions}, {"sequences", b.sequences}, {"dimensions", b.dimensions},
		{"pellizzari", b.pellizzari}, {"liu", b.liu}, {"dingec", b.dingec}, {"chapter16", b.chapter16},
	} {
		if only := os.Args[2:]; len(only) == 0 || slices.Contains(only, e.name) {
			e.run()
		}
	}
}

// check ends the program at an error: an experiment has nothing to recover.
func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

func get[T any](v T, err error) T {
	check(err)
	return v
}

var ctx = context.Background()

// A bench has the papers' cases, and the page to write to.
type bench struct {
	page  page.Page
	known []reference.Case
}

func (b bench) put(name string, t *page.Table) { check(b.page.Put(name, t)) }

func (b bench) draw(name string, c chart.Chart) {
	check(chart.Save(filepath.Join(filepath.Dir(string(b.page)), "images", "papers-"+name), c))
}

// cases returns those whose "file/id" starts with prefix.
func (b bench) cases(prefix string) (found []study.Case) {
	for _, c := range b.known {
		if strings.HasPrefix(c.File+"/"+c.Trade.ID, prefix) {
			found = append(found, study.Case{
				ID: c.Trade.ID, Contract: c.Contract, Model: c.Request.Model,
				Reference: price.Estimate{Value: c.Price, Residual: c.Uncertainty}, Source: c.File,
			})
		}
	}
	return found
}

func priced(c study.Case, m price.Method) price.Result {
	return get(price.Pricer{}.Price(ctx, c.Contract, c.Model, m))
}

// stepwise builds paths forward in time from Cholesky factors, as all the papers do.
func stepwise(s qmc.Sequence, r qmc.Randomization, reduce price.Reduction) price.Method {
	return study.Method(s, r, reduce, price.Step)
}

// A contender is a method under the name that the page gives it.
type contender struct {
	name   string
	method price.Method
}

var (
	plain = contender{"Pseudo-random", stepwise(qmc.Random, "", price.ReduceNone)}
	ours  = contender{"Pannier's default simulation", study.Method(qmc.Sobol, "", price.ReduceAuto, "")}
)

// race measures each contender against the points, and returns a table and a chart of that.
func race(title string, cases []study.Case, trials int, points []int64, contenders ...contender) (*page.Table, chart.Plot) {
	headings := []string{"Method"}
	for _, n := range points {
		headings = append(headings, ">"+display.Count(n))
	}
	table, plot := page.NewTable(append(headings, ">Rate")...), study.AgainstPoints.Plot(title)
	for _, c := range contenders {
		curve := get(study.Lab{Trials: trials}.Converge(ctx, cases, c.method, points))
		table.Row(append(cells(c.name, curve, func(p study.Point) float64 { return p.RMSE }), study.Rate(curve.Rate()))...)
		plot.Series = append(plot.Series, study.AgainstPoints.Series(c.name, curve))
	}
	return table, plot
}

func cells(name string, curve study.Curve, of func(study.Point) float64) []string {
	row := []string{name}
	for _, p := range curve {
		if x := of(p); x < 1e-4 {
			row = append(row, study.Small(x))
		} else {
			row = append(row, page.Digits(x, 2))
		}
	}
	return row
}

// powersOfFour are the points of most races.
var powersOfFour = []int64{64, 256, 1024, 4096, 16384}
