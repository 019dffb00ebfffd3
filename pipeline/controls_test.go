package pipeline_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/pipeline"
)

const (
	mixedBook = `trades: [{id: a, product: basket, option: call, strike: 230, maturity: 2027-01-15, units: {ALDER: 1}, quantity: 1}]
funds: [{name: f, weights: {ALDER: 0.6, CEDAR: 0.4}, start: 2026-01-02, rebalance: quarterly, dividends: reinvested}]
policies: policies.csv
`
	twoPolicies = "id,fund,value,guarantee,maturity,count\nP1,f,1000.1,1100,2027-05-14,2.5\nP2,f,500.2,450,2027-05-14,1\n"
)

func runMixedBook(t *testing.T) (*desktest.Desk, *ledger.Run) {
	t.Helper()
	d := desktest.New(t)
	d.Write("book.yaml", mixedBook)
	d.Write("policies.csv", twoPolicies)
	return d, d.Run(starter.LastDay)
}

func TestARunHasTheControlTotalsOfItsFiles(t *testing.T) {
	_, run := runMixedBook(t)
	want := []record.Control{
		{Kind: record.BookInput, File: "book.yaml", Read: 1, Sums: []record.ControlSum{{Column: "quantity", Sum: 1}, {Column: "strike", Sum: 230}}},
		{Kind: record.PoliciesInput, File: "policies.csv", Read: 2, Sums: []record.ControlSum{
			{Column: "value", Sum: 1500.3}, {Column: "guarantee", Sum: 1550}, {Column: "count", Sum: 3.5},
		}},
	}
	if !reflect.DeepEqual(run.Controls, want) {
		t.Errorf("got %+v", run.Controls)
	}
}

func TestARunWithoutControlTotalsIsReadAsItsReleaseReadIt(t *testing.T) {
	d, run := runMixedBook(t)
	// An earlier release took each of these empty values for 1.
	files := map[record.InputKind]string{
		record.BookInput:     strings.Replace(mixedBook, "quantity: 1", "quantity: ", 1),
		record.PoliciesInput: strings.NewReplacer("count\n", "count,premium\n", ",1\n", ",,250\n").Replace(twoPolicies),
	}
	old := d.Forge(run, func(w *ledger.Writer, manifest *record.Run, _ []record.Result) {
		manifest.Controls = nil
		for i, input := range manifest.Inputs {
			if text, ok := files[input.Kind]; ok {
				manifest.Inputs[i].Hash = testkit.Must(w.PutBytes([]byte(text)))(t)
			}
		}
	})
	if replayed := testkit.Must(d.Runner().Replay(t.Context(), old.ID))(t); replayed.Difference != "" {
		t.Errorf("%+v", replayed)
	}
	if trace := testkit.Must(stored.TraceOf(old, d.Results(old)["P2"]))(t); trace.Terms.Quantity != 1 || trace.Terms.Strike != 450 {
		t.Errorf("%+v", trace.Terms)
	}
	d.Settings.Book = pipeline.StoredBook
	_, err := d.Runner().Rerun(t.Context(), old.ID, "a test")
	testkit.Refused(t, err, "quantity is empty")
}
