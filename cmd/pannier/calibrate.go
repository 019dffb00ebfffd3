package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

func newCalibrateCommand(a *app) *cobra.Command {
	var plot string
	cmd := &cobra.Command{
		Use:   "calibrate [SYMBOL...]",
		Short: "Fit forwards and vols to the quotes, and show the evidence",
		Long: `Fit the rate curve, and the forwards and smiles of the named symbols or of the
book's, as a run would. Print each expiry's forward, vol and evidence, and the share
of quotes that the surface prices inside their bid and ask; --json adds the whole
smiles, and what became of every quote. Nothing is stored, and no earlier run is consulted.
It also prints the currencies and bond funds that they need, and the rate model with
its error on each swaption.

--plot draws the vol curves, each surface with its density and local vol, and the smiles
against their quotes or stated vols: every expiry of one symbol, or four of each of
several. With {symbol} in its name, each has its own file. A symbol that only lends its
smile is not drawn, nor is a bond fund.

The exit code is 3 if a symbol, a currency or the rate model could not be fitted, and 1
if no symbol could.`,
		Example: "  pannier calibrate --date 2026-08-21\n  pannier calibrate AAPL MSFT --plot '{symbol}.svg'",
		RunE: func(cmd *cobra.Command, symbols []string) error {
			s, err := (&closesFlags{plot: plot}).settings(a, symbols)
			if err != nil {
				return err
			}
			c, err := fitSymbols(cmd.Context(), s, symbols)
			if err != nil {
				return err
			}
			if a.json {
				err = term.JSON(a.stdout, c)
			} else {
				a.printCalibration(c)
			}
			if fits := c.askedFits(); err == nil && plot != "" && len(fits) > 0 {
				err = drawFits(plot, fits)
			}
			if err != nil {
				return err
			}
			return c.refusals()
		},
	}
	addDateFlag(cmd)
	cmd.Flags().StringVar(&plot, "plot", "", "draw the vol curves, surfaces and smiles to this .svg or .png `file`")
	cmd.Flags().String("book", "", "`file` of the book whose symbols to use")
	return cmd
}

// calibration is what the command prints.
type calibration struct {
	Date market.Date `json:"date"`
	stored.Calibration
	Findings []market.Finding `json:"findings"`
	// asked holds the symbols that were named, or else the book's.
	asked []string
	// lacking holds the cause for each curve, exchange rate or rate model that was needed and is missing.
	lacking []error
}

// askedFits leaves out the symbols that were fitted only to lend their smiles, and bond funds, which have no vols to draw.
func (c calibration) askedFits() []calibrate.Fit {
	return slices.DeleteFunc(show.Shares(c.Fits), func(f calibrate.Fit) bool { return !slices.Contains(c.asked, f.Asset.Symbol) })
}

func fitSymbols(ctx context.Context, s config.Settings, symbols []string) (calibration, error) {
	c := calibration{Date: s.Date, Findings: []market.Finding{}}
	demand := stages.Demand{Date: s.Date, Fits: slices.Sorted(slices.Values(symbols))}
	if len(symbols) == 0 {
		book, _, err := stages.ReadBook(s)
		if err != nil {
			return c, err
		}
		if demand = stages.DemandOf(book, s.Date).OfFits(); len(demand.Fits) == 0 {
			return c, fault.Invalid(fmt.Errorf("no contract of the book is in force on %s: name the symbols", s.Date))
		}
	}
	c.asked = demand.Fits
	sources, err := fetch.NewSources(s.Market, time.Now)
	if err != nil {
		return c, fault.Invalid(err)
	}
	quotes, err := stages.Gatherer{Settings: s, Sources: sources.For}.Gather(ctx, demand)
	if err != nil {
		return c, err
	}
	fits, findings, err := stages.Calibrate(ctx, demand, quotes, s, nil)
	c.Calibration, c.Findings = fits, append(append(c.Findings, quotes.Findings...), findings...)
	for _, m := range demand.In(s, quotes.Currencies).Lacks(fits) {
		c.lacking = append(c.lacking, errors.New(m.Cause))
	}
	return c, err
}

// refusals returns an error that gives the cause for each symbol, currency or rate model without a fit.
func (c calibration) refusals() error {
	errs := slices.Clone(c.lacking)
	for _, r := range c.Refused {
		if _, overridden := c.Fit(r.Symbol); !overridden {
			errs = append(errs, fmt.Errorf("%s: %s", r.Symbol, r.Cause))
		}
	}
	if len(c.Fits) == 0 {
		return errors.Join(errs...)
	}
	return fault.Partial(errors.Join(errs...))
}

func (a *app) printCalibration(c calibration) {
	if a.quiet {
		term.Findings(a.stdout, c.Findings, false)
		return
	}
	rate := func(years float64) string { return display.Percent(c.Rates.Rate(years), 2) }
	rates := "The book needs no rates"
	if len(c.Rates) > 0 {
		rates = fmt.Sprintf("Zero rates: %s at 1 year, %s at 10 and %s at 30", rate(1), rate(10), rate(30))
	}
	term.Line(a.stdout, "Calibration on %s. %s", c.Date, rates)
	show.RatesAndCurrencies(a.stdout, c.Calibration)
	for _, f := range show.Shares(c.Fits) {
		if f.Method == calibrate.CloseOnly {
			term.Heading(a.stdout, "%s (no option is written on it): spot %s", f.Asset.Symbol, display.Money(f.Asset.Spot))
			continue
		}
		how := fmt.Sprintf("%s vol", f.Method)
		if len(f.Slices) > 0 {
			how = fmt.Sprintf("%s options", f.Exercise)
		}
		if len(f.Overrides) > 0 {
			how += ", overridden"
		}
		term.Heading(a.stdout, "%s (%s): spot %s; vol %s at 1 year and %s at 30; dividend yield %s and %s", f.Asset.Symbol, how, display.Money(f.Asset.Spot),
			display.Percent(f.Asset.Vol.Vol(1), 2), display.Percent(f.Asset.Vol.Vol(30), 2),
			display.Percent(f.Asset.Dividend.Rate(1), 2), display.Percent(f.Asset.Dividend.Rate(30), 2))
		if len(f.Slices) > 0 {
			sliceTable(f.Slices).Print(a.stdout)
		}
		if f.Surface != nil {
			a.printSurface(*f.Surface)
		}
	}
	term.Findings(a.stdout, c.Findings, a.verbose || len(c.Fits) == 1)
}

func (a *app) printSurface(s calibrate.Surface) {
	source := map[calibrate.Source]string{
		calibrate.FromQuotes: "is fitted to its quotes",
		calibrate.FromSSVI:   fmt.Sprintf("is stated: SSVI with rho %g, eta %.4g and gamma %g", s.Smile.Rho, s.Smile.Eta, s.Smile.Gamma),
		calibrate.FromGrid:   "is fitted to a stated surface",
		calibrate.FromProxy:  "is that of " + s.Proxy,
	}[s.Source]
	if len(s.Bands) == 0 {
		term.Line(a.stdout, "Its smile %s.", source)
		return
	}
	term.Heading(a.stdout, "Its smile %s. Out-of-the-money quotes that each model prices inside their bid and ask:", source)
	table := term.NewTable("Deviations from the forward", ">Quotes", ">Local vol", ">Lognormal")
	row := func(b calibrate.Band) {
		share := func(n int) string { return display.Percent(float64(n)/float64(b.Quotes), 1) }
		table.Row(b.Name, display.Count(b.Quotes), share(b.Inside), share(b.InsideLognormal))
	}
	for _, b := range s.Bands {
		if b.Quotes > 0 {
			row(b)
		}
	}
	row(outline.Bands(s.Bands).All())
	table.Print(a.stdout)
}

func sliceTable(fitted []calibrate.Slice) *term.Table {
	table := term.NewTable("Expiry", "Root", ">Forward", ">Vol", ">Used", ">Dropped", ">Error (vol pts)", ">Inside", "Fit")
	for _, s := range fitted {
		dropped, how := 0, string(s.Method)
		for _, n := range s.Evidence.Dropped {
			dropped += n
		}
		if s.Evidence.Repaired {
			how += ", repaired"
		}
		if !s.Evidence.Converged {
			how += ", not converged"
		}
		table.Row(s.Expiry.String(), s.Root, display.Money(s.Forward), display.Percent(s.ATMVol, 2), display.Count(s.Evidence.Used), display.Count(dropped),
			display.Fixed(100*s.Evidence.Error, 2), display.Percent(s.Evidence.Inside, 0), how)
	}
	return table
}

func drawFits(name string, fits []calibrate.Fit) error {
	const placeholder = "{symbol}"
	if !strings.Contains(name, placeholder) {
		return chart.Save(name, chart.Fits(fits))
	}
	for i, f := range fits {
		if err := chart.Save(strings.ReplaceAll(name, placeholder, display.FileName(f.Asset.Symbol)), chart.Fits(fits[i:i+1])); err != nil {
			return err
		}
	}
	return nil
}
