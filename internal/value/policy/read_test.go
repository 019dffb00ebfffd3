package policy_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

const header = "id,fund,value,value_date,guarantee,maturity,count\n"

// openPlain opens the policies of a book without types or tags.
func openPlain(in table.Input, o table.Options) (*policy.File, error) {
	return policy.Open(in, book.Book{}, o)
}

func valueText(t testing.TB, text string) valued {
	t.Helper()
	file, err := openPlain(table.Bytes("policies.csv", []byte(text)), table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return value(t, policy.Job{Funds: syntheticFunds(2), Rows: file.Rows([]book.Trade{{ID: "a-trade"}}), Base: syntheticMarket(8)})
}

func TestABadRowIsNamedByItsLineAndTheRestArePriced(t *testing.T) {
	rows := []struct{ text, want string }{
		{"good,f0,1000,2026-07-31,900,2031-05-14,2.5", ""},
		{"good,f0,1000,2026-07-31,900,2031-05-14,1", "also the id on line 2"},
		{"a-trade,f0,1000,2026-07-31,900,2031-05-14,1", "id of a trade"},
		{",f0,1000,2026-07-31,900,2031-05-14,1", "id is empty"},
		{"p1,f9,1000,2026-07-31,900,2031-05-14,1", `no fund "f9"`},
		{"p2,f0,much,2026-07-31,900,2031-05-14,1", "much"},
		{"p3,f0,-5,2026-07-31,900,2031-05-14,1", "not a positive amount"},
		{"p4,f0,1000,2026-07-31,-1,2031-05-14,1", "not an amount from 0"},
		{"p5,f0,1000,2026-07-31,900,2031-02-30,1", "2031-02-30"},
		{"p6,f0,1000,2024-07-31,900,2031-05-14,1", "before the fund's start"},
		{"p7,f0,1000,2026-09-30,900,2031-05-14,1", "2026-09-30"},
		{"p8,f0,1000,2026-07-31,900,2026-07-01,1", "before value_date"},
		{"p9,f0,1000,2026-07-31,900,2190-12-31,1", "limit"},
		{"p10,f0,1000,2026-07-31,900,2031-05-14,1e300", "count"},
		{"p11,f0,1000,2026-07-31,900,2031-05-14,1,surplus", "cells"},
		{"p12,f0", ""},
		{"p13", ""},
		{"no-guarantee,f1,1000,,0,2031-05-14,1", ""},
	}
	text := header
	for _, row := range rows {
		text += row.text + "\n"
	}
	v := valueText(t, text+"Total,,16000,,14400,,17\n")
	if len(v.results) != len(rows) || v.Total.Priced != 2 || v.Total.Unpriced != len(rows)-2 || v.Total.Price != 2.5*v.results[0].Price {
		t.Fatalf("%d results, %+v", len(v.results), v.Total)
	}
	for i, r := range v.results[1 : len(rows)-1] {
		if want := rows[i+1].want; r.Valuation != nil || r.ID == "" || !strings.Contains(r.Error, want) || !strings.Contains(r.Error, fmt.Sprint(i+3)) {
			t.Errorf("%s: got %q, want %q", rows[i+1].text, r.Error, want)
		}
	}
	if last := v.results[len(rows)-1]; last.Price != 0 || last.Quantity != 1 {
		t.Errorf("%+v", last)
	}
}

func TestRepeatedFaultsAreSummarised(t *testing.T) {
	var text strings.Builder
	for i := range 300 {
		fmt.Fprintf(&text, "a%d,closed-%c,1000,2026-07-31,900,2031-05-14,1\nb%[1]d,f0,-%[1]d.5,2026-07-31,900,2031-05-14,1\n", i, 'a'+i%26)
	}
	v := valueText(t, header+text.String())
	if len(v.Findings) != 2 || v.Findings[0].Severity != market.Failure || !strings.Contains(v.Findings[0].Message, "300 rows like this, on lines 2, 4, 6, 8, 10 and 295 more") {
		t.Errorf("%+v", v.Findings)
	}
}

func TestWhatTheReaderPassesOverIsAFinding(t *testing.T) {
	file, err := openPlain(table.Bytes("p.csv", []byte("id,fund,value,value_date,guarantee,maturity,n\np,f0,1,2026-07-31,1,2031-05-14,40\nTotal,,1,,1,,40\np2,f0,1,,1,2031-05-14,40\n")), table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for row, err := range file.Rows(nil) {
		if err != nil || row.ID == "Total" {
			t.Error(row, err)
		}
	}
	if f := file.Findings(); len(f) != 4 || !strings.Contains(f[1].Message, "line 3") || !strings.Contains(f[2].Message, "line 4") || !strings.Contains(f[3].Message, `"n"`) {
		t.Errorf("%+v", f)
	}
	if f := valueText(t, header).Findings; len(f) != 1 || f[0].Code != "policies-none" {
		t.Errorf("%+v", f)
	}
}

func TestAMaturedPolicyShowsWhatItPaid(t *testing.T) {
	v := valueText(t, header+"past,f0,1000,2026-06-01,5000,2026-08-03,1\ntoday,f0,1000,2026-08-21,1200,2026-08-21,1\n")
	past, due := v.results[0], v.results[1]
	if past.State != "expired" || past.Price != 0 || *past.Paid != 5000-past.Underlying || due.State != "expired" || due.Price != 200 || v.Total.Price != 200 || v.Total.Guarantee != 0 {
		t.Errorf("%+v, %+v, %+v", past.Valuation, due.Valuation, v.Total)
	}
}

func FuzzPolicies(f *testing.F) {
	f.Add(header + "p,f0,1000,2026-07-31,900,2031-05-14,1\nq,f1,1e-300,,1e18,2026-08-22,-1e18\n")
	f.Add("Policy;Fund;Value;Guarantee;Maturity\n1;f1;1.000,50;900;14.05.2031\n")
	funds, m := syntheticFunds(2), syntheticMarket(8)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := openPlain(table.Bytes("policies.csv", []byte(text)), table.Options{})
		if err != nil {
			return
		}
		s, err := policy.Value(t.Context(), policy.Job{Funds: funds, Rows: file.Rows(nil), Base: m}, func(c policy.Chunk) error {
			for _, r := range c.Results {
				if _, err := roundTrip(r); err != nil || r.ID == "" || (r.Valuation == nil) == (r.Error == "") || r.Valuation != nil && r.Price < 0 {
					t.Errorf("%+v: %v", r, err)
				}
			}
			return nil
		})
		if err == nil && (math.IsNaN(s.Total.Price) || math.IsInf(s.Total.Price, 0)) {
			t.Errorf("%+v", s.Total)
		}
	})
}
