//go:build unix

// Speed makes the tables of docs/speed.md, which its arguments name singly or by group. The targets in make/peer.mk run it.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

var (
	update   = flag.String("update", "", "a Markdown file whose tables to rewrite")
	quantlib = flag.String("quantlib", ".tools/quantlib-driver", "the program built from bench/quantlib")
	search   = flag.Bool("search", false, "find QuantLib's quickest settings again, and keep them in bench/quantlib/settings.txt")
	pannier  = flag.String("pannier", "bin/pannier", "the built command")
	notes    = flag.Int("notes", 1000, "the notes in the evening's book")
	keep     = flag.String("keep", "", "a new folder in which to leave the evening's set-ups")
)

type table struct {
	group, name string
	measure     func() (*page.Table, error)
}

var tables = []table{
	{"peer", "smile", smile.table},
	{"peer", "tuned", tuned.table},
	{"peer", "phoenix", phoenix.table},
	{"peer", "american", american.table},
	{"peer", "bermudan", bermudan.table},
	{"peer", "lognormal", lognormal.table},
	{"peer", "choi", choi.table},
	{"peer", "plain", plainRates},
	{"parts", "estimators", estimators},
	{"parts", "kernels", compareKernels},
	{"scale", "greeks", greeks},
	{"scale", "evening", evening},
	{"scale", "cores", cores},
	{"scale", "tenfold", tenfold},
	{"scale", "memory", memory},
	{"scale", "assets", assets},
	{"scale", "process", process},
}

func main() {
	flag.Parse()
	// The collector has to share the one core.
	runtime.GOMAXPROCS(1)
	if err := run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

func run(names []string) error {
	if slices.Equal(names, []string{kernelTimesJob}) {
		return printKernelTimes()
	}
	var chosen []table
	for _, name := range names {
		named := slices.DeleteFunc(slices.Clone(tables), func(t table) bool { return name != t.name && name != t.group })
		if len(named) == 0 {
			return fmt.Errorf("no table is called %q: docs/speed.md lists them", name)
		}
		chosen = append(chosen, named...)
	}
	if len(chosen) == 0 {
		return errors.New("name some tables, or the groups peer, parts or scale")
	}
	for _, t := range chosen {
		measured, err := t.measure()
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
		measured.Caption(fmt.Sprintf("`make bench-%s ONLY=%s`, on %s with the %s kernels.", t.group, t.name, processor(), vec.Kernels()))
		if err := page.Page(*update).Put(t.name, measured); err != nil {
			return err
		}
	}
	return nil
}

// processor returns the name that Linux gives the CPU, or else its architecture.
func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // other systems have none
	found := regexp.MustCompile(`cpu family\s*: (\d+)\nmodel\s*: (\d+)\nmodel name\s*: (.+)`).FindSubmatch(info)
	if found == nil {
		return runtime.GOARCH
	}
	// A virtual machine's name may leave out the generation.
	return fmt.Sprintf("%s (family %s, model %s)", found[3], found[1], found[2])
}
