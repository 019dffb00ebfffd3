//go:build unix

package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"strings"

	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
)

// A driver is the path of the program built from bench/quantlib, whose source describes its arguments.
type driver string

// A trial is one price by QuantLib.
type trial struct {
	size           int
	price, seconds float64
}

func (t *trial) read(r io.Reader) error {
	if _, err := fmt.Fscanln(r, &t.size, &t.price, &t.seconds); err != nil {
		return fmt.Errorf("no answer from QuantLib: %w", err)
	}
	return nil
}

func (d driver) command(engine string, variant, size int) *exec.Cmd {
	cmd := exec.Command(string(d), engine, fmt.Sprint(variant), fmt.Sprint(size), fmt.Sprint(span))
	cmd.Stderr = os.Stderr
	return cmd
}

// describe writes a case on flat curves as the driver reads it.
func describe(c reference.Case) string {
	var b strings.Builder
	k, m := c.Contract, c.Request.Model
	fmt.Fprintln(&b, k.Product, k.Option, k.Strike, k.Maturity, m.Rate.Rate(k.Maturity), c.Trade.Value, study.Steps(k), len(m.Assets))
	for _, a := range m.Assets {
		fmt.Fprintln(&b, a.Spot, a.Vol.Vol(k.Maturity), a.Dividend.Rate(k.Maturity), c.Trade.Units[a.Symbol]+c.Trade.Weights[a.Symbol])
	}
	for i := range m.Assets {
		for j := range m.Assets {
			rho := 1.0
			if i != j {
				rho = m.Correlation.Matrix[i][j]
			}
			fmt.Fprintln(&b, rho)
		}
	}
	return b.String()
}

// time returns the quickest of several prices made from nothing.
func (d driver) time(c reference.Case, engine string, variant, size int) (t trial, err error) {
	cmd := d.command(engine, variant, size)
	cmd.Stdin = strings.NewReader(describe(c))
	out, err := cmd.Output()
	if err != nil {
		return t, fmt.Errorf("QuantLib on %s: %w", c.File, err)
	}
	return t, t.read(strings.NewReader(string(out)))
}

// leastSize returns the first of next's doubling trials that is within a basis point of want, as the one after it is.
// If none is within limit seconds, it returns the last that falls short, whose time is a lower bound.
func leastSize(next func(*trial) error, want, limit float64) (t trial, reached bool, err error) {
	var before trial
	for near := false; ; before = t {
		if err := next(&t); err != nil {
			return t, false, err
		}
		wasNear := near
		near = math.Abs(t.price/want-1) <= basisPoint
		switch {
		case near && wasNear:
			return before, true, nil
		case !near && 2*t.seconds > limit:
			return t, false, nil
		}
	}
}

func (d driver) search(c reference.Case, engine string, variant int, limit float64) (t trial, reached bool, err error) {
	cmd := d.command(engine, variant, 0)
	in, err := cmd.StdinPipe()
	if err != nil {
		return t, false, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return t, false, err
	}
	if err := cmd.Start(); err != nil {
		return t, false, err
	}
	say := describe(c)
	t, reached, err = leastSize(func(t *trial) error {
		if _, err := io.WriteString(in, say); err != nil {
			return err
		}
		say = "more\n"
		return t.read(out)
	}, c.Price, limit)
	in.Close()
	if failed := cmd.Wait(); failed != nil {
		err = fmt.Errorf("QuantLib on %s: %w", c.File, failed)
	}
	return t, reached, err
}

// best returns the time to a basis point of the engine's quickest variant, or else the least of their lower bounds.
func (d driver) best(c reference.Case, engine string, limit float64, variants ...int) (best trial, reached bool, err error) {
	best.seconds = math.Inf(1)
	for _, variant := range variants {
		t, ok, err := d.search(c, engine, variant, limit)
		if err != nil {
			return t, false, err
		}
		if ok && t.seconds < 10*span {
			if t, err = d.time(c, engine, variant, t.size); err != nil {
				return t, false, err
			}
		}
		if ok && !reached || ok == reached && t.seconds < best.seconds {
			best, reached = t, ok
		}
		if reached {
			// Another variant matters only if it can be quicker.
			limit = 1.5 * best.seconds
		}
	}
	return best, reached, nil
}
