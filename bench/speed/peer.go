//go:build unix

package main

import (
	"fmt"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/price"
)

// A race compares the times that Pannier and QuantLib take to reach one error.
type race struct {
	name, folder string
	cases        []string
	tolerance    float64
	// candidates lists the settings that a search tries, each for at most about limit seconds.
	candidates func(reference.Case) []setting
	limit      float64
	// finer adds our time to one basis point.
	finer bool
}

var (
	smile = race{name: "smile", folder: "speed-smile", tolerance: 10 * basisPoint, candidates: stockSettings, limit: 60, finer: true}
	tuned = race{name: "tuned", folder: "speed-smile", tolerance: 10 * basisPoint, candidates: eulerSettings, limit: 60, finer: true}

	phoenix = race{
		name: "phoenix", folder: "notes", cases: []string{"notes-smile/phoenix", "notes/phoenix"},
		tolerance: 10 * basisPoint, candidates: eulerSettings, limit: 60,
	}
	american = race{
		name: "american", folder: "exercise", cases: []string{"american/put-100", "american/put-125", "american/put-80", "american/call-70"},
		tolerance: basisPoint, candidates: americanSettings, limit: 1,
	}
	bermudan = race{
		name: "bermudan", folder: "exercise", cases: []string{"best-of-2", "best-of-3", "best-of-5"},
		tolerance: 10 * basisPoint, candidates: regressionSettings, limit: 20,
	}
	lognormal = race{name: "lognormal", folder: "speed", tolerance: basisPoint, candidates: sobolSettings, limit: 90}

	choi = race{
		name: "choi", folder: "speed", cases: []string{"basket-5", "basket-30", "basket-100", "asian-73"},
		tolerance: basisPoint, candidates: choiSettings, limit: 3,
	}
)

// heldThrough is the number of paths up to which a simulation with a bias must stay within the error, so that luck cannot hide the bias.
const heldThrough = 1 << 15

func eulerSettings(c reference.Case) (all []setting) {
	fixings, most := study.Steps(c.Contract), 2048
	if !riskfactor.HasSmiles(c.Request.Model) {
		most = fixings // each step is exact
	}
	for steps := fixings; steps <= most; steps *= 2 {
		all = append(all, setting{"euler", 7, steps, heldThrough}, setting{"euler", 6, steps, heldThrough})
	}
	return all
}

// stockSettings leave QuantLib its own processes.
func stockSettings(c reference.Case) []setting {
	all := eulerSettings(c)
	for i := range all {
		all[i].engine = "stock"
	}
	return all
}

func americanSettings(reference.Case) []setting {
	var all []setting
	for iterations := 1; iterations <= 4; iterations++ {
		for _, points := range []int{2, 3, 5, 7, 13} {
			all = append(all, setting{"qdfp", iterations, points, 32})
		}
	}
	for _, formula := range []string{"barone-adesi", "bjerksund", "ju"} {
		all = append(all, setting{engine: formula, size: 2})
	}
	return append(all, setting{engine: "qdplus", size: 32}, setting{engine: "tree", size: 4096}, setting{engine: "grid", size: 2048})
}

func regressionSettings(reference.Case) (all []setting) {
	for paths := 256; paths <= heldThrough; paths *= 2 {
		for order := 2; order <= 4; order++ {
			all = append(all, setting{"regression", order, paths, heldThrough})
		}
	}
	return all
}

func sobolSettings(reference.Case) []setting {
	return []setting{{engine: "sobol", variant: 7}, {engine: "sobol", variant: 6}}
}

func choiSettings(c reference.Case) []setting {
	if c.Contract.Product == price.Asian {
		return []setting{{engine: "choi"}}
	}
	return []setting{{engine: "choi"}, {engine: "choi", variant: 1}}
}

func (r race) table() (*page.Table, error) {
	cases, err := readCases(r.folder, r.cases...)
	if err != nil {
		return nil, err
	}
	headings := []string{"Case", ">Pannier", ">Mean paths", ">True error", ">QuantLib", "Its setting", ">True error", ">Ratio"}
	if r.finer {
		headings = append(headings, ">Pannier to 1 bp", ">Ratio")
	}
	table := page.NewTable(headings...)
	var ratios, finerRatios []float64
	for _, c := range cases {
		fmt.Fprintln(os.Stderr, "timing", c.File)
		their, err := r.timeQuantLib(c)
		if err != nil {
			return nil, err
		}
		if their.size == 0 {
			table.Row(append([]string{c.File, "", "", "", fmt.Sprintf("not in %g s", r.limit)}, make([]string, len(headings)-5)...)...)
			continue
		}
		our, err := timeToTolerance(c, price.Method{Tolerance: r.tolerance}, leastSeeds)
		if err != nil {
			return nil, err
		}
		paths := display.Fixed(our.paths, 0)
		if our.paths == 0 {
			paths = our.first.Method
		}
		ratios = append(ratios, their.seconds/our.seconds)
		row := []string{
			c.File, our.String(), paths, basisPoints(our.miss),
			page.Millis(their.seconds), their.String(), basisPoints(trueError(c, their.price)), page.Digits(their.seconds/our.seconds, 3),
		}
		if r.finer {
			fine, err := timeToTolerance(c, price.Method{Tolerance: basisPoint}, leastSeeds)
			if err != nil {
				return nil, err
			}
			finerRatios = append(finerRatios, their.seconds/fine.seconds)
			row = append(row, fine.String(), page.Digits(their.seconds/fine.seconds, 3))
		}
		table.Row(row...)
	}
	if len(ratios) == len(cases) {
		row := []string{"Geometric mean", "", "", "", "", "", "", geometricMean(ratios)}
		if r.finer {
			row = append(row, "", geometricMean(finerRatios))
		}
		table.Row(row...)
	}
	return table, nil
}

// timeQuantLib times it at its quickest setting, and checks its error there. The trial is zero if it has no such setting.
func (r race) timeQuantLib(c reference.Case) (trial, error) {
	s, err := r.settingFor(c)
	if err != nil || s.size == 0 {
		return trial{}, err
	}
	t, err := s.time(c)
	if err == nil && !(trueError(c, t.price) <= r.tolerance) {
		err = fmt.Errorf("QuantLib on %s with %v: got %v, want %v within %s: run with SEARCH=1", c.File, s, t.price, c.Price, basisPoints(r.tolerance))
	}
	return t, err
}

func geometricMean(ratios []float64) string { return page.Digits(stat.GeometricMean(ratios, nil), 3) }

// plainRates compares the cost of a draw with no variance reduction.
func plainRates() (*page.Table, error) {
	cases, err := readCases("speed")
	if err != nil {
		return nil, err
	}
	table := page.NewTable("Case", ">Pannier, ns a draw", ">QuantLib, ns a draw", ">Ratio", ">Ratio on the portable kernels")
	versions := kernelVersions()
	portable, err := timeKernels(versions[len(versions)-1])
	if err != nil {
		return nil, err
	}
	for i, c := range cases {
		our, err := timeDraw(c)
		if err != nil {
			return nil, err
		}
		// QuantLib's rate is as steady on an eighth of the paths.
		t, err := setting{engine: "plain", variant: 7, size: int(plainMethod(c.Contract).Paths / 8)}.time(c)
		if err != nil {
			return nil, err
		}
		their := t.seconds / float64(t.size*study.Dimension(c.Contract))
		table.Row(c.File, page.Digits(1e9*our, 3), page.Digits(1e9*their, 3), page.Digits(their/our, 3), page.Digits(their/portable.Plain[i], 2))
	}
	return table, nil
}
