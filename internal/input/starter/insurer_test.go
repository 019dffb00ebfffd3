package starter_test

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// readExtract returns the rows of a book in dir by id, having checked that each can be projected to its end.
func readExtract(t *testing.T, dir, name string) map[string]policy.Row {
	t.Helper()
	settings := testkit.Must(config.Load(filepath.Join(dir, starter.SettingsFile)))(t)
	settings.Book = filepath.Join(dir, name)
	b, _, err := stages.ReadBook(settings)
	testkit.NoError(t, err)
	types := map[string]*life.Type{}
	for i := range b.Types {
		types[b.Types[i].Name] = &b.Types[i]
	}
	file := testkit.Must(policy.Open(table.File(b.PoliciesPath(settings.Book), limit.FileBytes, limit.Rows), b, settings.Tables))(t)
	rows := map[string]policy.Row{}
	var steps []life.Step
	for row, err := range file.Rows(nil) {
		if err != nil || row.Fault != "" || row.Projected == nil || row.Projected.Issue > row.ValueDate || len(row.Tags) != 2 {
			t.Fatalf("%+v: %v", row, err)
		}
		p := life.Policy{Type: types[row.Projected.Type], Terms: row.Projected.Terms}
		testkit.NoError(t, p.Check())
		steps = p.Steps(steps[:0], row.ValueDate, p.End())
		testkit.NoError(t, p.Decrement(steps, life.Shock{}))
		row.File, row.Line = "", 0
		rows[row.ID] = row
	}
	if findings := file.Findings(); len(findings) > 0 {
		t.Error(findings)
	}
	return rows
}

func TestTheMixIsAsTheManualSays(t *testing.T) {
	const n = 20_000
	dir := t.TempDir()
	testkit.NoError(t, starter.WriteMixedInsurer(dir, n, 7, false))
	got, types := map[string]float64{}, map[string]bool{}
	for _, row := range readExtract(t, dir, "book.yaml") {
		p := row.Projected
		types[p.Type] = true
		got["second funds"] += float64(len(p.Others))
		if row.Value == 0 && p.Premium > 0 {
			got["empty savers"]++
		}
		switch {
		case !p.Maturity.IsZero() && p.Maturity > starter.FirstDay && p.Maturity <= starter.FirstDay.AddMonths(360):
			got["years"] += starter.FirstDay.YearsTo(p.Maturity)
		case p.Maturity.IsZero() && life.Age(p.Birth, starter.FirstDay) > 60:
			got["whole lives"]++
		default:
			t.Fatalf("%+v", p)
		}
	}
	for what, want := range map[string][2]float64{
		"second funds": {0.05, 0.1}, "empty savers": {0.01, 0.03}, "whole lives": {0.02, 0.04}, "years": {12, 13},
	} {
		if mean := got[what] / n; mean < want[0] || mean > want[1] {
			t.Errorf("%s: %v for each policy, want %v", what, mean, want)
		}
	}
	if len(types) != 7 {
		t.Error(types)
	}
}

func TestEvenASmallNextExtractHasEveryKindOfChange(t *testing.T) {
	dir := t.TempDir()
	testkit.NoError(t, starter.WriteMixedInsurer(dir, 100, 0, true))
	first, got := readExtract(t, dir, "book.yaml"), map[string]int{}
	for id, row := range readExtract(t, dir, starter.NextBookFile) {
		switch before, isOld := first[id]; {
		case !isOld && row.Projected.Issue > starter.FirstDay:
			got["new"]++
		case row.Exit.Date > starter.FirstDay && row.Exit.Date <= starter.LastDay:
			got[string(row.Exit.Reason)]++
		case reflect.DeepEqual(row, before):
			got["same"]++
		default:
			got["changed"]++
		}
		delete(first, id)
	}
	got["dropped"] = len(first)
	for what, least := range map[string]int{"new": 3, "death": 2, "lapse": 3, "maturity": 2, "changed": 3, "same": 85, "dropped": 2} {
		if got[what] < least {
			t.Errorf("too few are %s: %v", what, got)
		}
	}
}
