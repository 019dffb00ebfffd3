//go:build unix

package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/market"
)

// A setting is a way for QuantLib to price. The source of bench/quantlib/driver.cpp says what each part means to each engine.
type setting struct {
	engine                string
	variant, effort, size int
}

func (s setting) String() string {
	size, effort := display.Count(s.size), display.Count(s.effort)
	switch s.engine {
	case "euler", "stock":
		return effort + " steps, " + size + " paths"
	case "sobol":
		return size + " paths"
	case "choi":
		return size + " nodes"
	case "regression":
		return fmt.Sprintf("order %d, fitted on %s paths, priced on %s", s.variant, effort, size)
	case "qdfp":
		return fmt.Sprintf("QdFp (%d, %d, %d, %d)", s.effort, s.variant, s.size, 4*s.effort-1)
	case "qdplus", "tree", "grid":
		return s.engine + " of size " + size
	}
	return s.engine
}

func (s setting) command() *exec.Cmd {
	cmd := exec.Command(*quantlib, strings.Fields(fmt.Sprintln(s.engine, s.variant, s.effort, s.size, span))...)
	cmd.Stderr = os.Stderr
	return cmd
}

// A trial is one price by QuantLib.
type trial struct {
	setting
	price, seconds float64
}

func (s setting) read(r io.Reader) (trial, error) {
	t := trial{setting: s}
	if _, err := fmt.Fscanln(r, &t.size, &t.price, &t.seconds); err != nil {
		return t, fmt.Errorf("no answer from QuantLib's %s: %w", s.engine, err)
	}
	return t, nil
}

// describe writes a case on flat curves as the driver reads it.
func describe(c reference.Case) string {
	var b strings.Builder
	k, m, t := c.Contract, c.Request.Model, c.Trade
	fmt.Fprintln(&b, k.Product, cmp.Or(k.Option, market.Put), k.Strike, k.Maturity, m.Rate.Rate(k.Maturity), t.Value+t.Notional, study.Steps(k), len(m.Assets))
	if a := k.Autocall; a != nil {
		fmt.Fprintln(&b, a.Coupons.At(0), a.CouponLevels.At(0), a.CallLevels.At(0), a.KnockIn.Level, a.FirstCall)
	}
	for _, a := range m.Assets {
		amount, ssvi := t.Units[a.Symbol]+t.Weights[a.Symbol], cmp.Or(a.Smile, &market.Smile{})
		if initial, ok := t.Initial[a.Symbol]; ok {
			amount = 1 / initial
		}
		fmt.Fprintln(&b, a.Spot, a.Vol.Vol(k.Maturity), a.Dividend.Rate(k.Maturity), amount, ssvi.Rho, ssvi.Eta, ssvi.Gamma)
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
func (s setting) time(c reference.Case) (trial, error) {
	cmd := s.command()
	cmd.Stdin = strings.NewReader(describe(c))
	out, err := cmd.Output()
	if err != nil {
		return trial{}, fmt.Errorf("QuantLib on %s: %w", c.File, err)
	}
	return s.read(bytes.NewReader(out))
}

// doubling hands use a function that prices c at sizes of 2, 4, 8 and so on, one to a call.
func (s setting) doubling(c reference.Case, use func(next func() (trial, error)) error) error {
	s.size = 0
	cmd := s.command()
	in, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	say := describe(c)
	err = use(func() (trial, error) {
		if _, err := io.WriteString(in, say); err != nil {
			return trial{}, err
		}
		say = "more\n"
		return s.read(out)
	})
	in.Close()
	if failed := cmd.Wait(); failed != nil {
		return fmt.Errorf("QuantLib on %s: %w", c.File, failed)
	}
	return err
}
