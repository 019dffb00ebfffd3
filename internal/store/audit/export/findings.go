package export

import (
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

func findingRows(run *ledger.Run, row emit) error {
	findings, err := stored.Findings(run)
	for _, f := range findings {
		if err == nil {
			err = row(f.Stage, string(f.Severity), f.Code, f.Symbol, f.Expiry, f.Contract, f.Message, f.Doubt)
		}
	}
	return err
}

func doubtRows(run *ledger.Run, row emit) error {
	for _, d := range doubts.In(run.Run) {
		if err := row(d.ID, d.Since, d.Days, d.Code, d.Symbol, d.Contract, d.Message); err != nil {
			return err
		}
	}
	return nil
}

// controlRows gives each figure a row of its own, since the columns that are summed differ from sheet to sheet.
func controlRows(run *ledger.Run, row emit) (err error) {
	for _, c := range run.Controls {
		add := func(figure, column string, value float64) {
			if err == nil {
				err = row(string(c.Kind), c.File, c.Sheet, figure, column, value)
			}
		}
		add("read", "", float64(c.Read))
		add("skipped", "", float64(c.Skipped))
		for _, s := range c.Sums {
			add("sum", s.Column, s.Sum)
		}
	}
	return err
}
