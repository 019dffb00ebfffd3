// Package risktables lays out a stress and an explain as tables to export. A run stores neither, so package export cannot make them.
package risktables

import (
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/market"
)

// The names of the tables of a stress, and of an explain. The first of each is its main one.
var (
	StressNames  = []string{"stress", "stress_findings"}
	ExplainNames = []string{"explain", "experience", "explain_findings"}
)

// Stress returns the tables that StressNames lists.
func Stress(s risk.Stressed) []export.Table {
	rows := [][]any{{"base", "all", nil, s.Base.Value, nil, export.Optional(s.Base.StdErr), s.Unpriced}}
	for _, b := range s.Scenarios {
		add := func(by, group string, shift risk.Shift, unpriced any) {
			rows = append(rows, []any{b.Name, by, group, shift.Price, shift.Change, export.Optional(shift.StdErr), unpriced})
		}
		add("all", "", b.Total, b.Unpriced)
		for _, f := range b.Funds {
			add("fund", f.Fund, f.Shift, nil)
		}
		for _, t := range b.Types {
			add("policy_type", t.Type, t.Shift, nil)
		}
	}
	return []export.Table{
		export.NewTable(StressNames[0], "scenario by group value change stderr unpriced", rows), findings(StressNames[1], s.Findings),
	}
}

// Explain returns the tables that ExplainNames lists. The rows of the first, from the opening to the noise and what was left out,
// add up to its closing.
func Explain(e risk.Explained) []export.Table {
	var rows [][]any
	add := func(kind string, cause risk.Cause, symbol string, a risk.Amount) {
		rows = append(rows, []any{e.From.Run, e.From.Date, kind, string(cause), symbol, a.Value, export.Optional(a.StdErr)})
	}
	add("opening", "", "", risk.Amount{Value: e.From.Total})
	for _, line := range e.Book.Shown() {
		add("cause", line.Cause, "", line.Amount)
		for _, s := range line.Symbols {
			add("symbol", line.Cause, s.Symbol, s.Amount)
		}
	}
	add("noise", "", "", e.Book.Noise)
	add("left_out", "", "", risk.Amount{Value: e.LeftOutAmount})
	add("closing", "", "", risk.Amount{Value: e.To.Total})
	add("cash", "", "", risk.Amount{Value: e.Book.Cash})
	add("profit", "", "", risk.Amount{Value: e.Book.Profit})
	return []export.Table{
		export.NewTable(ExplainNames[0], "from_run from_date kind cause symbol value stderr", rows),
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
