// Package risktables lays out a stress and an explain as tables to export. A run stores neither, so package export cannot make them.
package risktables

import (
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
)

// The names of the tables of a stress, and of an explain. The first of each is its main one.
var (
	StressNames  = []string{"stress", "stress_findings"}
	ExplainNames = []string{"explain", "experience", "explain_findings"}
)

// Stress returns the tables that StressNames lists.
func Stress(s risk.Stressed) []export.Table {
	rows := [][]any{{"base", "all", nil, s.Base.Value, nil, export.Optional(s.Base.StdErr), s.Unpriced, nil}}
	for _, b := range s.Scenarios {
		add := func(by, group string, shift risk.Shift, unpriced, shocks any) {
			rows = append(rows, []any{b.Name, by, group, shift.Price, shift.Change, export.Optional(shift.StdErr), unpriced, shocks})
		}
		add("all", "", b.Total, b.Unpriced, scenario.Describe(b.Shocks))
		for _, f := range b.Funds {
			add("fund", f.Fund, f.Shift, nil, nil)
		}
		for _, t := range b.Types {
			add("policy_type", t.Type, t.Shift, nil, nil)
		}
	}
	return []export.Table{
		export.NewTable(StressNames[0], "scenario by group value change stderr unpriced shocks", rows), findings(StressNames[1], s.Findings),
	}
}

// Explain returns the tables that ExplainNames lists. The rows of the first, from the opening to the noise and what was left out,
// add up to its closing. It has two more columns if the explain has the predictions of Greeks.
func Explain(e risk.Explained) []export.Table {
	var rows [][]any
	columns := "from_run from_date kind cause symbol value stderr"
	if e.Greeks != nil {
		columns += " predicted unexplained"
	}
	addLine := func(kind string, cause risk.Cause, symbol string, a risk.Amount, p *risk.Prediction) {
		row := []any{e.From.Run, e.From.Date, kind, string(cause), symbol, a.Value, export.Optional(a.StdErr)}
		if p != nil {
			row = append(row, p.Predicted, p.Unexplained)
		} else if e.Greeks != nil {
			row = append(row, nil, nil)
		}
		rows = append(rows, row)
	}
	add := func(kind string, value float64) { addLine(kind, "", "", risk.Amount{Value: value}, nil) }
	add("opening", e.From.Total)
	for _, line := range e.Book.Shown() {
		addLine("cause", line.Cause, "", line.Amount, line.ByGreeks)
		for _, s := range line.Symbols {
			addLine("symbol", line.Cause, s.Symbol, s.Amount, s.ByGreeks)
		}
	}
	addLine("noise", "", "", e.Book.Noise, nil)
	add("left_out", e.LeftOutAmount)
	add("closing", e.To.Total)
	add("cash", e.Book.Cash)
	add("profit", e.Book.Profit)
	return []export.Table{
		export.NewTable(ExplainNames[0], columns, rows),
		export.NewTable(ExplainNames[1], "from_run from_date figure expected actual ratio", experienceRows(e)),
		findings(ExplainNames[2], e.Findings),
	}
}

func experienceRows(e risk.Explained) (rows [][]any) {
	if e.Experience == nil {
		return nil
	}
	for _, r := range e.Experience.Rows() {
		rows = append(rows, []any{e.From.Run, e.From.Date, r.Name, r.Expected, r.Actual, export.Optional(r.Ratio)})
	}
	return rows
}

func findings(name string, all []market.Finding) export.Table {
	var rows [][]any
	for _, f := range all {
		rows = append(rows, []any{string(f.Severity), f.Code, f.Symbol, f.Contract, f.Message})
	}
	return export.NewTable(name, "severity code symbol contract message", rows)
}
