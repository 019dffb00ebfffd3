package fixings_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/audit/fixings"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

var day = ledgertest.Day // 19 August

// recorded records a run in which the trade "one" rests on the first close, and "all" on each and on a stated fixing.
// AAA splits 2 for 1 on the 18th. Each input's name has the run's id.
func recorded(t *testing.T, l *ledger.Ledger, date market.Date, closes ...resolve.Close) *ledger.Run {
	run := record.Run{Date: date, Status: record.OK}
	w := testkit.Must(l.Begin(run))(t)
	defer w.Close()
	hash := testkit.Must(w.PutBytes([]byte("synthetic")))(t)
	run.Inputs = []record.Input{{Kind: record.BookInput, Name: "book", Hash: hash}}
	taken := stored.Earlier{Corrections: testkit.Must(l.Corrections())(t)}
	run.Inputs = append(run.Inputs, record.Input{Kind: record.EarlierInput, Hash: testkit.Must(w.PutJSON(taken))(t)})
	for _, symbol := range []string{"AAA", "BBB"} {
		for _, kind := range []record.InputKind{record.HistoryInput, record.ChainInput} {
			run.Inputs = append(run.Inputs, record.Input{Kind: kind, Symbol: symbol, Name: fmt.Sprint(kind, "/", symbol, "/", w.ID()), Hash: hash})
		}
	}
	seen := resolve.Seen{Closes: map[string][]resolve.Close{}}
	for _, c := range closes {
		seen.Closes[c.Symbol] = append(seen.Closes[c.Symbol], c)
	}
	m := resolve.NewMarket(ledgertest.Model(date, 0.2, 0.5))
	m.Splits = []market.Split{{Symbol: "AAA", Date: day - 1, Ratio: 2}}
	m.Histories = map[string]market.History{"AAA": {Closes: []market.Close{{Date: day - 2, Traded: 200}, {Date: day, Traded: 104}}}}
	run.Parts.Fixings, run.Parts.Market = testkit.Must(w.PutJSON(seen))(t), testkit.Must(w.PutJSON(m))(t)
	stated := []resolve.Fixing{{Date: day - 5, Value: 77, Source: resolve.Stated}}
	for _, trace := range []stored.Trace{
		{Terms: book.Trade{ID: "one", Units: book.Amounts{"AAA": 1}}, Resolved: &resolve.Resolved{Closes: closes[:1]}},
		{Terms: book.Trade{ID: "all", Units: book.Amounts{"AAA": 1, "BBB": 1}}, Resolved: &resolve.Resolved{Closes: closes, Fixings: stated}},
	} {
		trace.Terms.Product = "basket"
		result := ledgertest.Priced(trace.Terms.ID, 1)
		result.Trace = testkit.Must(json.Marshal(trace))(t)
		testkit.NoError(t, w.Add(result))
	}
	done, _, err := w.Finish(run)
	testkit.NoError(t, err)
	return done
}

func closeOf(symbol string, date market.Date, price float64, source resolve.Source, seenOn market.Date) resolve.Close {
	return resolve.Close{Symbol: symbol, Date: date, Price: price, Source: source, SeenOn: seenOn}
}

func want(t *testing.T, l *ledger.Ledger, run *ledger.Run, f fixings.Filter, lines ...string) {
	t.Helper()
	listing := testkit.Must(fixings.Of(t.Context(), l, run, f))(t)
	var got []string
	for _, x := range listing.Fixings {
		line := fmt.Sprintf("%s %d %g %s %v", x.Symbol, x.Date.Time().Day(), x.Price, x.Source, x.Contracts)
		for _, in := range x.Inputs {
			line += " " + in.Name
		}
		if x.Corrected != nil {
			line += " " + x.Corrected.Reason
		}
		got = append(got, strings.TrimSpace(line))
	}
	for _, d := range listing.Pending {
		got = append(got, fmt.Sprintf("pending: %s %s %d %g", d.Kind, d.Close.Symbol, d.Close.Date.Time().Day(), d.Close.Price))
	}
	if got, want := strings.Join(got, "\n"), strings.Join(lines, "\n"); got != want {
		t.Errorf("with %+v, got\n%s\nwant\n%s", f, got, want)
	}
}

func TestEachFixingNamesTheRunThatFirstSawIt(t *testing.T) {
	l := ledgertest.New(t)
	old, mended := closeOf("AAA", day-2, 200, resolve.TradedClose, 0), closeOf("AAA", day, 104, resolve.TradedClose, day)
	recorded(t, l, day-1, old)
	recorded(t, l, day, old, closeOf("AAA", day, 140, resolve.TradedClose, day))
	recorded(t, l, day, old, mended)
	recorded(t, l, day, old, mended)
	mended.Price, mended.Raw = 208, 104 // a split has since been undone
	run := recorded(t, l, day+1, old, mended, closeOf("BBB", day+1, 50, resolve.Spot, day+1))
	lines := []string{
		"AAA 17 200 close [one all] history/AAA/20260818-1", "AAA 19 208 close [all] history/AAA/20260819-2",
		"BBB 20 50 spot [all] chain/BBB/20260820-1", "14 77 stated [all] book",
	}
	want(t, l, run, fixings.Filter{}, lines...)
	want(t, l, run, fixings.Filter{Symbols: []string{"BBB"}}, lines[2:]...)
	want(t, l, run, fixings.Filter{Contracts: []string{"one"}}, lines[0])
	want(t, l, run, fixings.Filter{From: day, To: day}, lines[1])
	want(t, nil, run, fixings.Filter{From: day}, "AAA 19 208 close [all]", lines[2])

	failed := ledgertest.End(t, l, record.Run{Date: day, Status: record.Failed})
	if _, err := fixings.Of(t.Context(), l, failed, fixings.Filter{}); fault.ExitCode(err) != fault.ExitInvalid {
		t.Errorf("a failed run gave %v", err)
	}
}

func TestCorrectionsAreInUseOrPending(t *testing.T) {
	l := ledgertest.New(t)
	correct := func(symbol string, date market.Date, price float64, reason string) {
		testkit.Must(l.Correct(ledger.Close{Symbol: symbol, Date: date, Price: price}, "someone", reason))(t)
	}
	correct("AAA", day-2, 201, "used")
	correct("BBB", day-2, 51, "unused")
	correct("BBB", day+1, 52, "of a later day")
	run := recorded(t, l, day, closeOf("AAA", day-2, 201, resolve.Corrected, day))
	correct("AAA", day-2, 202, "superseding")
	correct("BBB", day, 53, "a slip")
	testkit.Must(l.Withdraw("BBB", day, "someone", "never in use"))(t)
	testkit.Must(l.Withdraw("BBB", day-2, "someone", "in use"))(t)
	want(t, l, run, fixings.Filter{From: day - 2}, "AAA 17 201 corrected [one all] used", "BBB 17 51 corrected [] unused",
		"pending: correct BBB 20 52", "pending: correct AAA 17 202", "pending: withdraw BBB 17 51")
	want(t, l, run, fixings.Filter{Contracts: []string{"one"}}, "AAA 17 201 corrected [one all] used", "pending: correct AAA 17 202")
	want(t, nil, run, fixings.Filter{From: day - 2}, "AAA 17 201 corrected [one all] used", "BBB 17 51 corrected [] unused")
}

func TestAroundRestatesTheNeighboursAcrossASplit(t *testing.T) {
	l := ledgertest.New(t)
	run := recorded(t, l, day, closeOf("AAA", day, 105, resolve.Spot, day))
	around := testkit.Must(fixings.Around(run, "AAA", day-1))(t)
	if n := around.Neighbours; around.Close != nil || len(n) != 2 || n[0].Price != 100 || n[1].Price != 104 {
		t.Errorf("on the day of the split: %+v", around)
	}
	for price, far := range map[float64]bool{102: false, 85: false, 125: false, 80: true, 130: true, 204: true, math.MaxFloat64: true} {
		if around.Contradict(price) != far {
			t.Errorf("is %v far from 100 and 104? want %v", price, far)
		}
	}
	s := testkit.Must(fixings.Around(run, "AAA", day-2))(t)
	if s.Close.Price != 200 || len(s.Neighbours) != 1 || s.Neighbours[0].Price != 208 {
		t.Errorf("on the day before: %+v", s)
	}
	if s := testkit.Must(fixings.Around(run, "AAA", day))(t); s.Close.Price != 105 {
		t.Errorf("the fixing in use is not the figure that is replaced: %+v", s.Close)
	}
	if s := testkit.Must(fixings.Around(run, "AAA", day-10))(t); s.Contradict(1) {
		t.Errorf("a close 8 days later contradicts: %+v", s)
	}
}

func TestLastRunOfASymbol(t *testing.T) {
	l := ledgertest.New(t)
	priced := recorded(t, l, day, closeOf("AAA", day, 105, resolve.Spot, day))
	failed := ledgertest.End(t, l, record.Run{Date: day + 1, Status: record.Failed, Inputs: []record.Input{{Symbol: "AAA"}, {Symbol: "CCC"}}})
	for symbol, run := range map[string]*ledger.Run{"AAA": priced, "CCC": failed} {
		if got := testkit.Must(fixings.LastRunOf(t.Context(), l, symbol))(t); got.ID != run.ID {
			t.Errorf("%s: got run %s, want %s", symbol, got.ID, run.ID)
		}
	}
	for symbol, words := range map[string]string{"bbb": "spells it BBB", "DDD": "no run knows", "": "no run knows"} {
		if _, err := fixings.LastRunOf(t.Context(), l, symbol); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q gave %v", symbol, err)
		}
	}
}
