//go:build unix

package main

import (
	"encoding/json"
	"os"
	"os/exec"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price"
)

// estimators shows how much of the speed comes from the estimators.
func estimators() (*page.Table, error) {
	cases, err := readCases("speed")
	if err != nil {
		return nil, err
	}
	table := page.NewTable("Case", ">Default", ">`--engine simulate`", ">Its paths", ">`--reduce none`", ">Its paths", ">None over default")
	for _, c := range cases {
		var t [3]timing
		for i, method := range []price.Method{{}, {Engine: price.EngineSimulate}, {Reduce: price.ReduceNone}} {
			var err error
			if t[i], err = timeToTolerance(c, method, 1); err != nil {
				return nil, err
			}
		}
		table.Row(c.File, t[0].String(), t[1].String(), display.Fixed(t[1].paths, 0),
			t[2].String(), display.Fixed(t[2].paths, 0), page.Digits(t[2].seconds/t[0].seconds, 3))
	}
	return table, nil
}

// kernelTimes holds, for each lognormal case, the seconds of a default price and of one plain draw.
type kernelTimes struct {
	Kernels        string
	Default, Plain []float64
}

// kernelTimesJob is the argument that makes this program print its kernelTimes.
const kernelTimesJob = "kernel-times"

// kernelVersions lists the GODEBUG of each version of the kernels that this CPU can run. The portable one is last.
func kernelVersions() []string {
	slower := map[string][]string{"avx512": {"cpu.avx512f=off", "cpu.avx2=off"}, "avx2": {"cpu.avx2=off"}, "neon": {"cpu.all=off"}}
	return append([]string{os.Getenv("GODEBUG")}, slower[vec.Kernels()]...)
}

func printKernelTimes() error {
	cases, err := readCases("speed")
	if err != nil {
		return err
	}
	k := kernelTimes{Kernels: vec.Kernels()}
	for _, c := range cases {
		best, err := timeToTolerance(c, price.Method{}, 1)
		if err != nil {
			return err
		}
		draw, err := timeDraw(c)
		if err != nil {
			return err
		}
		k.Default, k.Plain = append(k.Default, best.seconds), append(k.Plain, draw)
	}
	return json.NewEncoder(os.Stdout).Encode(k)
}

// timeKernels runs this program again under a GODEBUG, since a process picks its kernels as it starts.
func timeKernels(debug string) (k kernelTimes, err error) {
	self, err := os.Executable()
	if err != nil {
		return k, err
	}
	cmd := exec.Command(self, kernelTimesJob)
	cmd.Env, cmd.Stderr = append(os.Environ(), "GODEBUG="+debug), os.Stderr
	text, err := cmd.Output()
	if err != nil {
		return k, err
	}
	err = json.Unmarshal(text, &k)
	return k, err
}

// compareKernels times each version of the kernels that this CPU can run.
func compareKernels() (*page.Table, error) {
	cases, err := readCases("speed")
	if err != nil {
		return nil, err
	}
	var all []kernelTimes
	for _, debug := range kernelVersions() {
		k, err := timeKernels(debug)
		if err != nil {
			return nil, err
		}
		all = append(all, k)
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
