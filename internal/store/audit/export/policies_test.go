package export

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestPolicies(t *testing.T) {
	run := desktest.Insurer(t).Run(starter.LastDay)
	var b bytes.Buffer
	check(t, JSON(t.Context(), &b, run, tables))
	var got map[string][]map[string]any
	check(t, json.Unmarshal(b.Bytes(), &got))

	byID := map[any]map[string]any{}
	for _, row := range got["results"] {
		byID[row["id"]] = row
	}
	for id, cells := range map[string]map[string]any{
		"spare": {"count": nil, "parts.maturity": nil, "tags.desk": "hedge"},
		"saver": {"quantity": -3.0, "count": 3.0, "guarantee": 1100.0, "premium": 50.0, "birth_date": "1955-03-01", "columns.=Agent": "=1+1",
			"columns.Code": "007", "columns.Code (2)": "x", "tags.region": "north", "columns.region": nil},
		"life":   {"maturity": nil, "guarantee": nil, "death_guarantee": 1500.0, "holding": 600.0, "holding.g": 400.0},
		"plain":  {"policy_type": nil, "guarantee": 1000.0, "parts.maturity": byID["plain"]["price"]},
		"dead":   {"state": "dead", "exit_reason": "death", "holding": nil, "value": 0.0, "columns.=Agent": "Bob"},
		"young":  {"guarantee": 1000.0, "parts.death": nil},
		"unread": {"holding": nil, "guarantee": nil, "columns.=Agent": "Cy"},
	} {
		for column, want := range cells {
			if byID[id] == nil || byID[id][column] != want {
				t.Errorf("%s, %s: got %v, want %v", id, column, byID[id][column], want)
			}
		}
	}

	sum := func(table, column, by string) (total float64) {
		for _, row := range got[table] {
			if x, ok := row[column].(float64); ok && (by == "" || row["by"] == by) {
				total += x
			}
		}
		return total
	}
	for _, part := range []string{"maturity", "death", "charges"} {
		want := sum("policy_totals", part, "all")
		sums := []float64{sum("results", "parts_value."+part, ""), sum("policy_cash_flows", "pv_"+part, "")}
		for _, by := range []string{"fund", "policy_type", "year", "tag"} {
			sums = append(sums, sum("policy_totals", part, by))
		}
		if want >= 0 || slices.ContainsFunc(sums, func(x float64) bool { return math.Abs(x/want-1) > 1e-5 }) {
			t.Errorf("%s: the total is %g, and the sums are %g", part, want, sums)
		}
	}

	defer func(old int64) { sheetBytes = old }(sheetBytes)
	sheetBytes = 20_000
	b.Reset()
	check(t, XLSX(t.Context(), &b, run, tables[1:2]))
	file := testkit.Must(excelize.OpenReader(&b))(t)
	defer file.Close()
	rows := testkit.Must(file.GetRows("results"))(t)
	if len(file.GetSheetList()) != 2 || rows[2][slices.Index(rows[0], "columns.=Agent")] != "=1+1" {
		t.Errorf("the sheets are %q, and the first holds %q", file.GetSheetList(), rows)
	}
}
