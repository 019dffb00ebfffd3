//go:build unix

// Speed makes the timings of docs/speed.md. The targets in make/peer.mk run it.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

var (
	update    = flag.String("update", "", "a Markdown file whose tables to rewrite")
	sobolTime = flag.Duration("sobol", time.Minute, "the most time that QuantLib's Sobol' engine gets for a price")
	choiTime  = flag.Duration("choi", 3*time.Second, "the same for its Choi engine")
)

// span is how long, in seconds of processor time, a short job is repeated.
const span = 0.3

func main() {
	flag.Parse()
	if err := run(page.Page(*update)); err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

func run(out page.Page) error {
	cases, err := reference.Read("speed")
	if err != nil {
		return err
	}
	// The collector has to share the one core.
	runtime.GOMAXPROCS(1)
	switch flag.Arg(0) {
	case "peer":
		return peer(out, cases, driver(flag.Arg(1)))
	case "parts":
		return parts(out, cases)
	case "kernels":
		return timeKernels(cases)
	case "scale":
		return scale(out, cases, flag.Arg(1))
	}
	return errors.New("name a job: peer DRIVER, parts or scale PANNIER")
}

// processorTime returns the seconds that this process has run on any core.
func processorTime() float64 {
	var u syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
		panic(err)
	}
	return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9
}

// repeat returns the mean processor time of job, which is told how often it has run before.
func repeat(job func(n int) error) (seconds float64, err error) {
	start, n := processorTime(), 0
	for seconds < span {
		for range max(1, n/2) {
			if err := job(n); err != nil {
				return 0, err
			}
			n++
		}
		seconds = processorTime() - start
	}
	return seconds / float64(n), nil
}

// A timing describes the mean price over many seeds.
type timing struct {
	seconds, paths float64
	// miss is the root mean square of the true error, as a share of the price.
	miss float64
	// first is the result on the default seed.
	first price.Result
}

// timePrice times c from its parsed request to its result, on one core and a new seed each time.
func timePrice(c reference.Case, method price.Method) (t timing, err error) {
	var runs float64
	t.seconds, err = repeat(func(n int) error {
		resolved, err := resolve.Trade(c.Trade, resolve.MarketOf(c.Request))
		if err != nil {
			return err
		}
		method.Seed = uint64(n)
		r, err := price.Pricer{Workers: 1}.Price(context.Background(), resolved.Contract, c.Request.Model, method)
		if n == 0 {
			t.first = r
		}
		miss := r.Price.Value/c.Price - 1
		runs, t.paths, t.miss = runs+1, t.paths+float64(r.Paths), t.miss+miss*miss
		return err
	})
	t.paths, t.miss = t.paths/runs, math.Sqrt(t.miss/runs)
	return t, err
}

// timeBasisPoint is timePrice for a method that must reach a basis point and agree with the known price.
func timeBasisPoint(c reference.Case, method price.Method) (timing, error) {
	t, err := timePrice(c, method)
	if e := t.first.Price; err == nil && (!c.Agrees(e) || e.StdErr() > basisPoint*e.Value) {
		err = fmt.Errorf("%s by %s: got %v ± %.2g, want %v to a basis point", c.File, t.first.Method, e.Value, e.StdErr(), c.Price)
	}
	return t, err
}

const basisPoint = 1e-4

// plainMethod has no variance reduction, and a power of two of paths that make some millions of draws.
func plainMethod(c price.Contract) price.Method {
	return price.Method{Reduce: price.ReduceNone, Construction: price.Step, Paths: 1 << int(math.Log2(8e6/float64(study.Dimension(c))))}
}
