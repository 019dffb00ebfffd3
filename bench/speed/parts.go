//go:build unix

package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/price"
)

// parts shows how much of the speed comes from the estimators, and how much from the kernels.
func parts(out page.Page, cases []reference.Case) error {
	table := page.NewTable("Case", ">Default", ">`--engine simulate`", ">Its paths", ">`--reduce none`", ">Its paths", ">None over default")
	for _, c := range cases {
		var t [3]timing
		for i, method := range []price.Method{{}, {Engine: price.EngineSimulate}, {Reduce: price.ReduceNone}} {
			var err error
			if t[i], err = timeBasisPoint(c, method); err != nil {
				return err
			}
		}
		table.Row(c.File, page.Millis(t[0].seconds), page.Millis(t[1].seconds), display.Fixed(t[1].paths, 0),
			page.Millis(t[2].seconds), display.Fixed(t[2].paths, 0), page.Digits(t[2].seconds/t[0].seconds, 3))
	}
	kernels, err := compareKernels(cases)
	if err != nil {
		return err
	}
	return errors.Join(out.Put("estimators", table), out.Put("kernels", kernels))
}

// kernelTimes holds, for each case, the seconds of a default price and of one plain draw.
type kernelTimes struct {
	Kernels        string
	Default, Plain []float64
}

// timeKernels prints this process's kernelTimes.
func timeKernels(cases []reference.Case) error {
	k := kernelTimes{Kernels: vec.Kernels()}
	for _, c := range cases {
		best, err := timeBasisPoint(c, price.Method{})
		if err != nil {
			return err
		}
		plain, err := timePrice(c, plainMethod(c.Contract))
		if err != nil {
			return err
		}
		k.Default, k.Plain = append(k.Default, best.seconds), append(k.Plain, plain.seconds/plain.paths/float64(study.Dimension(c.Contract)))
	}
	return json.NewEncoder(os.Stdout).Encode(k)
}

// compareKernels runs this program again for each version of the kernels, since a process picks one as it starts.
func compareKernels(cases []reference.Case) (*page.Table, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	var all []kernelTimes
	for _, off := range []string{"", "cpu.avx512f=off", "cpu.avx2=off"} {
		cmd := exec.Command(self, "kernels")
		cmd.Env, cmd.Stderr = append(os.Environ(), "GODEBUG="+off), os.Stderr
		text, err := cmd.Output()
		if err != nil {
			return nil, err
		}
		var k kernelTimes
		if err := json.Unmarshal(text, &k); err != nil {
			return nil, err
		}
		if len(all) == 0 || all[len(all)-1].Kernels != k.Kernels {
			all = append(all, k)
		}
	}
	headings := []string{"Case"}
	for _, what := range []string{">Default, ", ">Plain draw, "} {
		for _, k := range all {
			headings = append(headings, what+k.Kernels)
		}
	}
	table := page.NewTable(headings...)
	for i, c := range cases {
		row := []string{c.File}
		for _, k := range all {
			row = append(row, page.Millis(k.Default[i]))
		}
		for _, k := range all {
			row = append(row, page.Digits(1e9*k.Plain[i], 3)+" ns")
		}
		table.Row(row...)
	}
	return table, nil
}
