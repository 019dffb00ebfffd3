package export

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// policyColumns are those that the results of a run with policies end with. They come from the stored file, read beside the results.
type policyColumns struct {
	run      *ledger.Run
	book     book.Book
	file     *policy.File
	hasTypes bool
	others   []string
	own      policy.OwnColumns
	// names is empty if the run has no policies.
	names []string
}

const (
	plainColumns = "count holding value_date guarantee"
	typedColumns = "policy_type death_guarantee premium withdrawal issue_date birth_date sex exit_reason exit_date"
)

var partNames = [...]string{"maturity", "death", "withdrawal", "charges"}

func openPolicyColumns(run *ledger.Run) (*policyColumns, error) {
	c := &policyColumns{run: run}
	if run.Parts.Policies == "" || !run.Good() {
		return c, nil
	}
	settings, err := stored.Settings(run)
	if err != nil {
		return nil, err
	}
	if c.book, err = stored.Book(run); err != nil {
		return nil, err
	}
	if c.file, err = stored.OpenPolicies(run.Files, run.Run, c.book, settings.Tables); err != nil {
		return nil, err
	}
	c.hasTypes, c.others, c.own = len(c.book.Types) > 0, c.file.OtherFunds(), c.file.OwnColumns()
	add := func(prefix string, names []string) {
		for _, name := range names {
			c.names = append(c.names, prefix+name)
		}
	}
	add("", strings.Fields(plainColumns))
	if c.hasTypes {
		add("", strings.Fields(typedColumns))
		add("parts.", partNames[:])
		add("parts_stderr.", partNames[:])
		add("parts_value.", partNames[:])
	}
	add("holding.", c.others)
	add("columns.", c.own.Headings)
	return c, nil
}

// reader returns a function that appends each result's cells in turn, and one that ends the reading.
func (c *policyColumns) reader() (appendCells func([]any, record.Result) ([]any, error), stop func()) {
	next, stop := iter.Pull2(c.rows) // which reads nothing until it is asked
	return func(cells []any, r record.Result) ([]any, error) {
		if r.Line == 0 || c.file == nil {
			return append(cells, make([]any, len(c.names))...), nil
		}
		row, err, ok := next()
		if err != nil || !ok || row.Line != r.Line {
			return nil, cmp.Or(err, fmt.Errorf("line %d of the policies of run %s is not read as it was: export with the build that made the run",
				r.Line, c.run.ID))
		}
		return c.appendRow(cells, row, r), nil
	}, stop
}

func (c *policyColumns) rows(yield func(policy.Row, error) bool) { c.file.Rows(c.book.Trades)(yield) }

// appendRow leaves the terms of a faulty row empty, since any of them may have been misread.
func (c *policyColumns) appendRow(cells []any, row policy.Row, r record.Result) []any {
	var t stored.PolicyTerms
	var count any
	if row.Fault == "" {
		t, count = stored.PolicyTermsOf(row), row.Count
	}
	cells = append(cells, count, Optional(t.Value), t.ValueDate, Optional(t.Guarantee))
	if c.hasTypes {
		cells = append(cells, r.PolicyType, Optional(t.DeathGuarantee), ifSet(t.Premium), ifSet(t.Withdrawal), t.Issue, t.Birth,
			string(t.Sex), string(t.Reason), t.Date)
		cells = appendParts(cells, r)
	}
	for _, fund := range c.others {
		var holding any
		if i := slices.IndexFunc(t.Others, func(h book.FundHolding) bool { return h.Fund == fund }); i >= 0 {
			holding = t.Others[i].Value
		}
		cells = append(cells, holding)
	}
	for i := range c.own.Headings {
		cells = append(cells, c.own.Cell(i))
	}
	return cells
}

// appendParts gives those of one policy, their errors, and those of its quantity. A plain put is all maturity, as in the totals.
func appendParts(cells []any, r record.Result) []any {
	if r.Valuation == nil {
		return append(cells, make([]any, 3*len(partNames))...)
	}
	p, maturityErr := cmp.Or(r.Parts, &record.PolicyParts{Maturity: r.Price}), r.StdErr
	e := cmp.Or(r.PartsStdErr, &record.PolicyParts{})
	if r.PartsStdErr != nil {
		maturityErr = &e.Maturity
	}
	cells = append(cells, p.Maturity, p.Death, p.Withdrawal, p.Charges, Optional(maturityErr), e.Death, e.Withdrawal, e.Charges)
	for _, part := range (*life.Parts[float64])(p).Each() {
		cells = append(cells, 0+r.Quantity**part) // never -0
	}
	return cells
}

// partColumns heads the four parts, each with its error.
const partColumns = "maturity maturity_stderr death death_stderr withdrawal withdrawal_stderr charges charges_stderr"

func policyTotalRows(run *ledger.Run, row emit) error {
	s, err := stored.Policies(run)
	if s == nil || err != nil {
		return err
	}
	var rows [][]any
	add := func(by, group string, t policy.Subtotal) {
		cells := []any{by, t.Tag, group, t.Priced, t.Unpriced, t.Count, t.Underlying, t.Guarantee, t.DeathGuarantee, t.Price, Optional(t.StdErr)}
		parts := make([]any, 2*len(partNames))
		if p, e := t.Parts, t.PartsStdErr; p != nil && e != nil {
			parts = []any{p.Maturity, e.Maturity, p.Death, e.Death, p.Withdrawal, e.Withdrawal, p.Charges, e.Charges}
		}
		rows = append(rows, slices.Concat(cells, parts, []any{s.Written}))
	}
	add("all", "", s.Total)
	for _, t := range s.ByFund {
		add("fund", t.Fund, t)
	}
	for _, t := range s.ByType {
		add("policy_type", t.Type, t)
	}
	for _, t := range s.ByYear {
		year := strconv.Itoa(t.Year)
		if t.WholeLife {
			year = "whole life"
		}
		add("year", year, t)
	}
	for _, t := range s.ByTag {
		add("tag", t.Value, t)
	}
	return row.all(rows)
}

func policyCashFlowRows(run *ledger.Run, row emit) error {
	s, err := stored.Policies(run)
	if s == nil || err != nil {
		return err
	}
	var rows [][]any
	for _, c := range s.CashFlows {
		cells := []any{c.Year, c.InForce.Value, c.InForce.StdErr}
		for _, f := range []policy.Flows{c.Amounts, c.PresentValues} {
			for _, figure := range []record.Figure{f.Maturity, f.Death, f.Withdrawal, f.Charges, f.Net} {
				cells = append(cells, 0+figure.Value, figure.StdErr) // never -0
			}
		}
		rows = append(rows, cells)
	}
	return row.all(rows)
}
