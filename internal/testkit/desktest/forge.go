package desktest

import (
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// Forge records a copy of one of the desk's runs, as another build might have made it. edit may change its manifest and results.
func (d *Desk) Forge(run *ledger.Run, edit func(w *ledger.Writer, manifest *record.Run, results []record.Result)) *ledger.Run {
	d.t.Helper()
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(d.t)
	defer l.Close()
	manifest, results := run.Run, testkit.Must(run.Page(0, run.Count()))(d.t)
	manifest.Build.ID = "another"
	w := testkit.Must(l.Begin(record.Run{Date: run.Date}))(d.t)
	defer w.Close()
	edit(w, &manifest, results)
	testkit.NoError(d.t, w.Add(results...))
	_, _, err := w.Finish(manifest)
	testkit.NoError(d.t, err)
	return d.Open(w.ID())
}

// ByAnotherMethod records a run whose figures are those of changed settings, and whose stored settings
// are the desk's own. That is how a run looks once a later release has changed a method.
func (d *Desk) ByAnotherMethod(date market.Date, change func(*config.Settings)) *ledger.Run {
	d.t.Helper()
	own := d.Settings
	change(&d.Settings)
	run := d.Run(date)
	d.Settings = own
	return d.Forge(run, func(w *ledger.Writer, manifest *record.Run, _ []record.Result) {
		manifest.Parts.Settings = testkit.Must(w.PutJSON(own))(d.t)
	})
}

// WithPriceTimes records a copy of a run in which another build gave one contract a multiple of its price.
func (d *Desk) WithPriceTimes(run *ledger.Run, id string, factor float64) *ledger.Run {
	d.t.Helper()
	return d.Forge(run, func(_ *ledger.Writer, manifest *record.Run, results []record.Result) {
		for _, r := range results {
			if r.ID == id {
				manifest.Total.Price += (factor - 1) * r.Quantity * r.Price
				r.Price *= factor
			}
		}
	})
}
