package backtest

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
)

// Print writes the scores, the findings and then the settings that select the best estimators.
func (r Result) Print(w io.Writer, verbose bool) {
	term.Line(w, "Backtest of correlation on the closes of %s symbols, from %s to %s", display.Count(len(r.Symbols)), r.From, r.To)
	term.Line(w, "A forecast is made every %s, after the first %s. Its error is the forecast less the correlation that followed.",
		counted(r.Every, "trading day"), display.Count(r.Lookback))
	for _, h := range r.Horizons {
		h.print(w)
	}
	term.Findings(w, r.Findings, verbose)
	r.printSettings(w)
}

func (h Horizon) print(w io.Writer) {
	term.Heading(w, "%s trading days ahead: %s from %s to %s, %s, %s", display.Count(h.Days),
		counted(h.Dates, "date"), h.First, h.Last, counted(h.Pairs, "pair"), counted(h.Forecasts, "forecast"))
	table := term.NewTable("Estimator", ">RMS error", ">Bias", "")
	for _, s := range h.Scores {
		var marks []string
		if s.Estimator == h.Best {
			marks = append(marks, "best")
		}
		if s.Own {
			marks = append(marks, "your settings")
		}
		table.Row(s.Estimator, display.Fixed(s.RMSE, 4), display.Fixed(s.Bias, 4), strings.Join(marks, ", "))
	}
	table.Print(w)
	if h.Comparison == nil {
		return
	}
	c, periods := h.Comparison, display.Fixed(h.Periods, 1)
	gain, stdErr, noise := display.Fixed(c.Gain, 4), display.Fixed(c.StdErr, 4), display.Fixed(c.Noise, 4)
	switch c.Verdict {
	case OwnIsBest:
		if h.Periods < leastBlocks*horizonsInBlock {
			term.Line(w, "Your settings are the best, but %s independent periods are too few to tell that from luck.", periods)
		} else {
			term.Line(w, "Your settings are the best, over %s independent periods.", periods)
		}
	case TooFewPeriods:
		term.Line(w, "The best beats your settings by %s, but %s independent periods are too few to tell that from noise.", gain, periods)
	case Better:
		term.Line(w, "The best beats your settings by %s ± %s, which is more than noise: over %s independent periods, chance explains %s.",
			gain, stdErr, periods, noise)
	case WithinNoise:
		term.Line(w, "The best beats your settings by %s ± %s, which may be noise: over %s independent periods, chance explains %s.",
			gain, stdErr, periods, noise)
	}
}

// printSettings writes each best estimator's YAML once, with the horizons that it is best at.
func (r Result) printSettings(w io.Writer) {
	term.Heading(w, "The settings that select the best")
	for k, h := range r.Horizons {
		if slices.ContainsFunc(r.Horizons[:k], func(earlier Horizon) bool { return earlier.Best == h.Best }) {
			continue
		}
		fmt.Fprintln(w)
		for _, alike := range r.Horizons[k:] {
			if alike.Best == h.Best {
				term.Line(w, "# For %d trading days ahead%s", alike.Days, alike.Comparison.caveat())
			}
		}
		fmt.Fprint(w, h.Settings)
	}
}

func (c *Comparison) caveat() string {
	if c == nil {
		return ""
	}
	return map[Verdict]string{
		OwnIsBest:     ": your settings as they are",
		WithinNoise:   ", though its gain may be noise",
		TooFewPeriods: ", though there is too little history to be sure",
	}[c.Verdict]
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return display.Count(n) + " " + noun
}
