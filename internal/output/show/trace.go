package show

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Trace writes where one price came from. With verbose it lists every scheduled day and every quote.
func Trace(w io.Writer, p stored.Provenance, verbose bool) error {
	term.Line(w, "%s in run %s for %s", p.Result.ID, p.Run, p.Date)
	if v := p.Result.Valuation; v == nil {
		term.Heading(w, "No price: %s", p.Result.Error)
	} else {
		term.Heading(w, "Price %s, standard error %s", display.In(strconv.FormatFloat(v.Price, 'g', -1, 64), v.Currency), display.Error(v.StdErr))
		if v.Low != nil {
			term.Line(w, "95%% interval %.10g to %.10g", *v.Low, *v.High)
		}
		term.Line(w, "Model: %s", outline.Describe(p.Method.Model))
		term.Line(w, "Method: %s; %s paths; seed %d", v.Method, display.Count(v.Paths), p.Seed)
		remarks := Remarks(v)
		if Underlying(v) != "" {
			remarks = append([]string{"Underlying " + display.Amount(v.Underlying)}, remarks...)
		}
		if remarks != nil {
			term.Line(w, "%s", strings.Join(remarks, "; "))
		}
	}
	for _, line := range p.SameID {
		if line == 0 {
			term.Line(w, "A trade has the same id: leave out --line to see it.")
		} else {
			term.Line(w, "The policy on line %d has the same id: add --line %[1]d to see it.", line)
		}
	}
	printGreeks(w, []record.Result{p.Result}, nil, nil)
	if p.Policy != nil {
		printPolicy(w, p, verbose)
	} else if err := printTerms(w, p.Terms); err != nil {
		return err
	}
	for _, g := range Life(p.Result, p.Resolved) {
		g.shortened(verbose).print(w)
	}
	if p.Resolved != nil {
		printResolved(w, *p.Resolved, p.Date, verbose)
	}
	corrections, findings := Corrections(p.Findings)
	if len(corrections) > 0 {
		term.Heading(w, "Corrected closes of its symbols")
	}
	for _, f := range corrections {
		term.Line(w, "  %s", f)
	}
	if maturity := YearsToRun(p); maturity > 0 {
		printCurves(w, p, maturity)
		printBeyondShares(w, p.Calibration(), p.OwnVols)
		printCorrelations(w, p.Correlation)
		Repricing(w, cmp.Or(p.Method.Model, price.Lognormal), outline.Smiles(p.Fits), verbose)
		for _, fit := range p.Fits {
			printSlices(w, fit, verbose)
		}
	}
	term.Heading(w, "Stored inputs")
	t := term.NewTable("Kind", "Symbol", "Source", "Name", "SHA-256")
	for _, in := range p.Inputs {
		t.Row(string(in.Kind), in.Symbol, in.Source, in.Name+in.Error, fmt.Sprintf("%.16s", in.Hash))
	}
	t.Print(w)
	term.Findings(w, findings, verbose)
	return nil
}

// printTerms writes a line for each key that the book states.
func printTerms(w io.Writer, terms book.Trade) error {
	data, err := json.Marshal(terms)
	if err != nil {
		return err
	}
	term.Heading(w, "Terms")
	d := json.NewDecoder(bytes.NewReader(data))
	for _, err = d.Token(); err == nil && d.More(); {
		var key json.Token
		var value json.RawMessage
		if key, err = d.Token(); err == nil {
			err = d.Decode(&value)
		}
		text := string(value)
		_ = json.Unmarshal(value, &text)                                          // a string loses its quotes, and all else stays as it is
		for line := range strings.SplitSeq(strings.TrimRight(text, "\n"), "\n") { // a formula has many
			term.Line(w, "  %-15s %s", key, strings.ReplaceAll(line, "\t", "    "))
			key = ""
		}
	}
	return err
}

// fewDates is how many scheduled days are listed without --verbose.
const fewDates = 8

func printResolved(w io.Writer, r resolve.Resolved, today market.Date, verbose bool) {
	term.Heading(w, "Resolved: %s", cmp.Or(Holding(r), display.Fixed(r.Contract.Maturity, 6)+" years to maturity"))
	if f := r.Contract.Fund; f != nil {
		t := term.NewTable("Symbol", ">Target", ">Weight today")
		for _, weight := range f.Weights {
			t.Row(weight.Symbol, display.Percent(weight.Target, 2), display.Percent(weight.Current, 4))
		}
		t.Print(w)
	}
	var dates []string
	for _, d := range r.Schedule {
		if d > today {
			dates = append(dates, d.String())
		}
	}
	if n := len(dates); n > 0 {
		if n > fewDates && !verbose {
			dates = append(dates[:fewDates-1], "...", dates[n-1])
		}
		term.Line(w, "  %d scheduled days to come: %s", n, strings.Join(dates, " "))
	}
	InitialLevels(r).print(w)
	PaymentDays(r).shortened(verbose).print(w)
	FixingsMade(r).print(w)
}

// Holding describes a trade that has no maturity. It is empty for any other.
func Holding(r resolve.Resolved) string {
	c := r.Contract
	switch {
	case product.Find(c.Product).Takes("maturity"):
		return ""
	case len(c.Holdings) == 0:
		return "held, with no maturity"
	}
	return fmt.Sprintf("%g of today's shares of %s, held with no maturity", c.Holdings[0].Units, c.Holdings[0].Symbol)
}

// Corrections parts the findings that tell of a corrected close, with who corrected it and why, from the others.
func Corrections(findings []market.Finding) (corrections, others []market.Finding) {
	for _, f := range findings {
		if f.Code == "close-corrected" {
			corrections = append(corrections, f)
		} else {
			others = append(others, f)
		}
	}
	return corrections, others
}

func printCurves(w io.Writer, p stored.Provenance, maturity float64) {
	c := p.Discounting()
	term.Heading(w, "Curves to maturity: zero rate %s, discount factor %.6f, from %s yields %s",
		display.Percent(c.Rates.Rate(maturity), 4), c.Rates.Discount(maturity), display.In(string(c.Yields.Basis), c.Code), c.Yields.Date)
	t := term.NewTable("Symbol", ">Spot", ">Forward", ">Yield", ">Vol", ">Extrapolated", "Vol from", ">Skew", "Smile from")
	for _, fit := range Shares(p.Fits) {
		a := fit.Asset
		t.Row(a.Symbol, display.In(display.Amount(a.Spot), a.Currency), display.Amount(p.Forward(a, maturity)),
			display.Percent(a.Dividend.Rate(maturity), 3), display.Percent(a.Vol.Vol(maturity), 3),
			display.Percent(fit.Extrapolated(maturity), 0), string(fit.Method),
			Skew(outline.Skew(fit.WithSmile(), maturity)), outline.SmileOf(fit).Origin())
	}
	t.Print(w)
}

func printSlices(w io.Writer, fit calibrate.Fit, verbose bool) {
	if len(fit.Slices) == 0 {
		return
	}
	term.Heading(w, "%s: the fits behind its vols (--verbose or --json lists each quote)", fit.Asset.Symbol)
	t := term.NewTable("Expiry", "Root", ">Forward", ">ATM vol", ">Used", ">Dropped", ">Error, vol points", ">Inside spread")
	quotes := term.NewTable("Expiry", "Right", ">Strike", ">Bid", ">Ask", "Dropped as")
	for _, s := range fit.Slices {
		dropped := 0
		for _, n := range s.Evidence.Dropped {
			dropped += n
		}
		t.Row(s.Expiry.String(), s.Root, display.Amount(s.Forward), display.Percent(s.ATMVol, 2), display.Count(s.Evidence.Used),
			display.Count(dropped), display.Fixed(100*s.Evidence.Error, 2), display.Percent(s.Evidence.Inside, 0))
		for _, q := range s.Quotes {
			quotes.Row(s.Expiry.String(), string(q.Right), display.Fixed(q.Strike, 2), display.Fixed(q.Bid, 2), display.Fixed(q.Ask, 2), string(q.Dropped))
		}
	}
	t.Print(w)
	if verbose {
		quotes.Print(w)
	}
}
