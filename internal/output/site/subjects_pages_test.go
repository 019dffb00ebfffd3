package site

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

// The phoenix misses its second coupon, and is paid it with the third.
const subjectsBook = `trades:
  - {id: phoenix, product: autocall, notional: 1000, initial: {ALDER: 230}, start: 2026-04-20, maturity: 2026-10-20, fixings: monthly,
     call_level: 1.05, first_call: 5, coupon: 0.01, coupon_level: [0.5, 1.9, 0.5, 0.5, 0.5, 0.5], memory: true,
     knock_in: {level: 0.4, watched: maturity}}
  - {id: called, product: autocall, notional: 1000, initial: {ALDER: 100}, start: 2026-04-20, maturity: 2027-04-20, fixings: quarterly,
     call_level: 1, coupon: 0.02}
  - {id: down-out, product: barrier, option: call, strike: 230, start: 2026-06-01, maturity: 2027-06-01, fixings: monthly,
     units: {ALDER: 1}, barrier: {type: down-and-out, level: 120}}
  - {id: brief, product: basket, option: call, strike: 100, maturity: 2026-08-20, units: {CEDAR: 1}}
  - {id: long, product: basket, option: put, strike: 400, maturity: 2036-08-20, quantity: 1000000, units: {BIRCH: 1}}
  - {id: shares, product: share, symbol: ALDER, quantity: 300}
  - {id: sure, product: basket, option: call, strike: 0, maturity: 2027-08-20, units: {ALDER: 1, BIRCH: 1}}
funds:
  - {name: "a&b <i>", weights: {ALDER: 0.6, BIRCH: 0.4}, start: 2026-07-01, rebalance: never, dividends: paid-out}
policies: p.csv
`

const subjectsPolicies = `id,fund,value,value_date,guarantee,maturity,count,Holder
good,a&b <i>,1000,2026-07-31,1100,2028-08-21,2,"Ann
of two lines"
unread,a&b <i>,1000,2026-07-31,lots,2028-08-21,1,Bob
good,a&b <i>,2222,2026-07-31,2500,2029-08-21,1,Cy
,a&b <i>,3333,2026-07-31,3000,2030-08-21,1,Di
lost,none,4444,2026-07-31,4000,2031-08-21,1,Ed
shares,a&b <i>,5555,2026-07-31,5000,2032-08-21,1,Flo
`

const fundPage = "/runs/20260821-1/fund?name=a%26b+%3Ci%3E"

// subjectsDesk has three days. On the second the vol of ALDER is overridden, and on the last the fit of BIRCH is carried.
// The second day is then run again, so its official run is no longer the one whose quotes were carried.
func subjectsDesk(t *testing.T) *desktest.Desk {
	d := desktest.New(t)
	d.Write("book.yaml", subjectsBook)
	d.Write("p.csv", subjectsPolicies)
	d.Remove("market/chains/2026-08-21/BIRCH.csv")
	day := starter.LastDay - 1
	d.Settings.Price.Tolerance, d.Settings.CarryDays = 1e-2, 2
	d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Vol: new(0.5), From: day, Until: day, Reason: "a <b>halt"}}
	d.Run(day - 1)
	d.Run(day)
	d.Settings.Greeks = true
	d.Run(day + 1)
	d.Forge(d.Open("20260820-1"), func(*ledger.Writer, *record.Run, []record.Result) {})
	return d
}

func fetched[T any](t *testing.T, s *Site, target string) (v T) {
	t.Helper()
	testkit.NoError(t, json.Unmarshal([]byte(expect(t, s, target, http.StatusOK, "")), &v))
	return v
}

// closeOf reads a close as traded from the desk's own file.
func closeOf(t *testing.T, d *desktest.Desk, symbol, date string) float64 {
	t.Helper()
	_, line, _ := strings.Cut(string(testkit.Must(os.ReadFile(d.Path("market/history/"+symbol+".csv")))(t)), "\n"+date+",")
	return testkit.Must(strconv.ParseFloat(strings.FieldsFunc(line, func(r rune) bool { return r == ',' || r == '\n' })[0], 64))(t)
}

func TestSubjects(t *testing.T) {
	d := subjectsDesk(t)
	s := newSite(t, d.Ledger(), local)
	b := browse(t, s) // one tab serves all, since a new one costs more than most of them
	for name, test := range map[string]func(*testing.T, *desktest.Desk, *Site, *tab){
		"history": historyIsMarked, "carried": carriedFitLeadsToItsQuotes, "fund": fundOpens, "rows": badRowsTellTheirOwnFaults,
		"life": noteHasItsLife, "curves": curvesEndWithTheBook, "screens": pagesFitBothScreens,
	} {
		t.Run(name, func(t *testing.T) { test(t, d, s, &tab{t, b.ctx, b.home}) })
	}
	t.Run("matrix", func(t *testing.T) { largeMatricesHaveFigures(t, d, &tab{t, b.ctx, b.home}) }) // last, since it adds runs
}

func historyIsMarked(t *testing.T, _ *desktest.Desk, s *Site, b *tab) {
	b.open("/history?trade=brief")
	b.rowSays("#history", "2026-08-21", "|0.0000|", "expired; paid ")
	b.says("#history svg", "ended")
	b.lacks("#history", "overridden", "stale")
	b.open("/history?trade=long")
	b.rowSays("#history", "2026-08-21", "stale", "of variance extrapolated")
	b.says("#history svg", "stale", "extrapolated")
	b.lacks("#history", "overridden")
	b.inspect("history")
	for _, id := range []string{"phoenix", "good"} {
		b.open("/history?trade=" + id)
		b.rowSays("#history", "2026-08-20", "vol of ALDER overridden: a <b>halt")
		b.says("#history svg", "overridden")
	}
	b.open("/history?symbol=BIRCH")
	b.rowSays("#history", "2026-08-21", "carried from 2026-08-20")
	b.says("#history svg", "carried")
	b.inspect("history-vol")

	brief, long := fetched[[]history.Price](t, s, "/api/history?trade=brief"), fetched[[]history.Price](t, s, "/api/history?trade=long")
	if brief[0].State != "" || brief[2].State != "expired" || *brief[2].Paid != *brief[1].Price || long[1].Stale || !long[2].Stale {
		t.Errorf("got %+v and %+v", brief, long)
	}
	alder := fetched[[]history.Vol](t, s, "/api/history?symbol=ALDER")
	if len(alder[0].Overrides) != 0 || len(alder[1].Overrides) != 1 || alder[1].Vol != 0.5 {
		t.Errorf("got %+v", alder)
	}
	for years, want := range map[float64]bool{0.1: false, 20: true} {
		points := testkit.Must(history.Vols(t.Context(), s.ledger, ledger.Filter{Official: true}, "ALDER", years))(t)
		if strings.Contains(show.VolNotes(points[0]), "extrapolated") != want {
			t.Errorf("the vol to %g years is %+v", years, points[0])
		}
	}
}

func carriedFitLeadsToItsQuotes(t *testing.T, _ *desktest.Desk, s *Site, b *tab) {
	const quoted = "/runs/20260820-1/symbol?symbol=BIRCH"
	for _, page := range []string{"", "/surfaces", "/contract?id=long"} {
		expect(t, s, "/runs/20260821-1"+page, http.StatusOK, `href="`+quoted+`">svi; carried from 2026-08-20`)
	}
	b.open("/history?symbol=BIRCH")
	b.need(`#history a[href="` + quoted + `"]`)
	b.open("/runs/20260821-1/symbol?symbol=BIRCH")
	b.inspect("symbol-carried")
	if b.click("#refused p.warn a"); b.path() != quoted {
		t.Errorf("the carried fit leads to %s", b.path())
	}
	b.click("#fits tbody a")
	b.says("#quotes", "Bid vol")
}

func fundOpens(t *testing.T, d *desktest.Desk, s *Site, b *tab) {
	grown := func(symbol string) float64 {
		return closeOf(t, d, symbol, "2026-08-21") / closeOf(t, d, symbol, "2026-07-01")
	}
	alder, whole := 0.6*grown("ALDER"), 0.6*grown("ALDER")+0.4*grown("BIRCH")
	fund := fetched[report.FundView](t, s, "/api"+fundPage)
	if last := fund.Values[len(fund.Values)-1]; math.Abs(last.Value-100*whole) > 1e-9 || last.Date != starter.LastDay {
		t.Errorf("its value ends at %+v, want %v", last, 100*whole)
	}
	if len(fund.History) != 3 || fund.History[2].Value != fund.Policies.Price {
		t.Errorf("its history is %+v", fund.History)
	}
	for _, from := range []string{"", "/policies", "/symbol?symbol=BIRCH", "/contract?id=good"} {
		b.open("/runs/20260821-1" + from)
		if b.click(`main a[href*="/fund?"]`); b.path() != fundPage {
			t.Errorf("%s leads to %s", from, b.path())
		}
	}
	b.says("h1", "a&b <i>")
	b.rowSays("#weights", "ALDER", "|60.00%|"+display.Percent(alder/whole, 2))
	b.says(".cards", display.Money(fund.Policies.Price), "1 of 5")
	b.need(`#weights a[href$="symbol=BIRCH"]`)
	b.need(`#policies a[href$="id=good"]`)
	b.inspect("fund")
	b.click(`#policies p.bad a`)
	if rows := b.rows("#rows"); len(rows) != 4 {
		t.Errorf("its failed rows are %q", rows)
	}
	expect(t, s, "/runs/latest/fund?name=none", http.StatusNotFound, "none")
	expect(t, s, "/runs/latest/policies?fund=none", http.StatusNotFound, "none")
	expect(t, s, "/runs/latest/policies?rows=some", http.StatusBadRequest, "all or failed")
	expect(t, s, "/api/runs/latest/policies?rows=all&offset=5", http.StatusOK, `"line": 8`)
}

func badRowsTellTheirOwnFaults(t *testing.T, d *desktest.Desk, _ *Site, b *tab) {
	rows := []struct{ id, term, fault string }{
		{"unread", "lots", `"lots"`}, {"good", "2222", "also the id on line 2"}, {"line 6", "3333", "the id is empty"},
		{"lost", "4444", `"none"`}, {"shares", "5555", "of a trade"},
	}
	run := d.Open("20260821-1")
	for i, row := range rows {
		b.open("/runs/20260821-1/policies")
		b.click(fmt.Sprintf("#failed tbody tr:nth-child(%d) a", i+1))
		b.says("h1", row.id)
		b.says("#terms", row.term)
		b.says("#method", row.fault)
		var terminal strings.Builder
		testkit.NoError(t, show.Trace(&terminal, testkit.Must(stored.ProvenanceAt(run, row.id, i+4))(t), true))
		for _, text := range []string{b.text("main"), terminal.String()} {
			for j, other := range rows {
				if strings.Contains(text, other.fault) != (i == j) || !strings.Contains(text, row.term) || strings.Contains(text, "Bob") {
					t.Errorf("the trace of %s is wrong about %s: %.900s", row.id, other.id, text)
				}
			}
		}
	}
	b.open("/runs/20260821-1/contract?id=unread")
	b.lacks("#terms dt", "strike", "quantity", "product")
	b.inspect("bad-row")
	for _, id := range []string{"phoenix", "good"} {
		b.open("/runs/20260821-1/contract?id=" + id)
		b.lacks("main", "lots", "the id is empty")
	}
	b.click(`#method a[href$="line=5"]`)
	b.says("#terms", "2222")
	if status := b.open("/runs/20260821-1/contract?id=good&line=3"); status != http.StatusNotFound {
		t.Errorf("a line without that id gives %d", status)
	}
}

func noteHasItsLife(t *testing.T, d *desktest.Desk, s *Site, b *tab) {
	life := fetched[events.Life](t, s, "/api/runs/20260821-1/life?id=phoenix")
	for _, p := range life.Figures {
		if want := closeOf(t, d, "ALDER", p.Date.String()) / 230; math.Abs(p.Value-want) > 1e-12 {
			t.Fatalf("the figure is %+v, want %v", p, want)
		}
	}
	if n := len(life.Figures); n < 80 || life.Figures[0].Date.String() != "2026-04-20" || life.Figures[n-1].Date != starter.LastDay {
		t.Errorf("it has the figures %v", life.Figures)
	}
	called := d.Results(d.Open("20260821-1"))["phoenix"].Life.Endings[0].Chance.Value
	b.open("/runs/20260821-1/contract?id=phoenix")
	b.rowSays("#barriers", "2026-05-20", display.Percent(closeOf(t, d, "ALDER", "2026-05-20")/230, 2), "coupon paid|10.0000")
	b.rowSays("#barriers", "2026-06-22", "190.00%", "coupon missed")
	b.rowSays("#barriers", "2026-07-20", "coupon paid|20.0000")
	b.rowSays("#barriers", "2026-09-21", "105.00%|to come", display.Percent(called, 1))
	b.rowSays("#barriers", "knock-in", display.Percent(0.4*230/closeOf(t, d, "ALDER", "2026-08-21")-1, 1))
	b.says("#barriers svg", "call", "knock-in", "coupon missed", "Chance of being called")
	b.inspect("note")
	b.click(`.actions a[href*="/events"]`)
	b.rowSays("#events", "2026-09-21", "phoenix")
	b.lacks("#events table", "down-out")

	b.open("/runs/20260821-1/contract?id=called")
	if rows := b.rows("#barriers"); len(rows) != 1 || !strings.Contains(rows[0], "coupon paid, called") {
		t.Errorf("a note that was called has %q", rows)
	}
	b.says("#barriers p", "Its state: called")
	b.open("/runs/20260821-1/contract?id=down-out")
	b.rowSays("#barriers", "down-and-out", "120.0000")
	b.says("#barriers svg", "down-and-out", "strike", "fixing to come")
	b.inspect("barrier")
	expect(t, s, "/api/runs/20260821-1/life?id=long", http.StatusBadRequest, "no levels")
}

func curvesEndWithTheBook(t *testing.T, d *desktest.Desk, _ *Site, b *tab) {
	fit, _ := testkit.Must(stored.Calibrated(d.Open("20260821-1")))(t).Fit("ALDER")
	b.open("/runs/20260821-1/symbol?symbol=ALDER")
	const lastTick = `Math.max(...[...e.querySelectorAll("text")].map(t => Number(t.textContent)).filter(x => x))`
	ends := b.each(`#curves svg[aria-label="Dividend yield"]:last-child`, lastTick)
	if last := fit.Asset.Dividend[len(fit.Asset.Dividend)-1].Maturity; len(ends) != 2 || last < 100 {
		t.Fatalf("the axes end at %v, and the curve at %v", ends, last)
	}
	if quoted := testkit.Must(strconv.ParseFloat(ends[0], 64))(t); quoted > 1.05*fit.LastQuoted || ends[1] != "10" {
		t.Errorf("the axes end at %v: want the last quote, %v, and the longest contract, 10", ends, fit.LastQuoted)
	}
}

func pagesFitBothScreens(_ *testing.T, _ *desktest.Desk, _ *Site, b *tab) {
	for _, page := range []string{
		"", "/surfaces", "/policies", "/events?all=true", "/doubts", "/symbol?symbol=ALDER&expiry=1", "/contract?id=shares",
		"/contract?id=sure", "/contract?id=good", "/policies?rows=all",
	} {
		if status := b.open("/runs/20260821-1" + page); status != http.StatusOK {
			b.t.Errorf("%s gives %d", page, status)
		}
		b.inspect("subject" + display.FileName(page))
	}
	for _, page := range []string{"/", "/compare?from=20260820-1&to=20260821-1"} {
		b.open(page)
		b.inspect("subject" + display.FileName(page))
	}
}

func largeMatricesHaveFigures(t *testing.T, d *desktest.Desk, b *tab) {
	rho := func(i, j int) float64 { return math.Cos(float64(i*i-j*j) / 97) }
	for _, n := range []int{30, 500} {
		var c market.Correlation
		for i := range n {
			c.Symbols, c.Matrix = append(c.Symbols, fmt.Sprint("S", i)), append(c.Matrix, make([]float64, n))
			for j := range n {
				c.Matrix[i][j] = rho(i, j)
			}
		}
		c.Symbols[0] = "ALDER"
		run := d.Forge(d.Open("20260819-1"), func(w *ledger.Writer, run *record.Run, _ []record.Result) {
			run.Parts.Correlation = testkit.Must(w.PutJSON(correlate.Result{Correlation: c}))(t)
		})
		b.open("/runs/" + run.ID)
		rows := b.rows("#correlation")
		if n == 30 && (len(rows) != n || strings.Split(rows[29], "|")[1+3] != display.Fixed(rho(29, 3), 2)) {
			t.Errorf("the matrix is %q", rows)
		}
		if n == 30 && !slices.Equal(b.each("#correlation .scroll", "e.scrollWidth > e.clientWidth"), []string{"false"}) {
			t.Error("a matrix of 30 does not fit a wide screen")
		}
		if n == 500 && (len(rows) != 50 || !strings.HasSuffix(rows[0], "|1.00") || !strings.HasSuffix(rows[49], "|-1.00")) {
			t.Errorf("the extreme pairs are %q", rows)
		}
		b.inspect(fmt.Sprint("matrix-", n))
	}
}

func TestPagesOfPoliciesWithTypes(t *testing.T) {
	d := desktest.Insurer(t)
	run := d.Run(starter.LastDay)
	totals := testkit.Must(stored.Policies(run))(t)
	b := browse(t, newSite(t, d.Ledger(), local))
	b.open("/runs/latest/policies")
	b.says(".cards", display.Money(totals.Total.Price), "6 of 8")
	b.says("#policies h3", "by fund", "by type", "by year of maturity", "by region")
	b.says("#cash-flows svg", "Expected cash flows", "Policies in force")
	b.rowSays("#failed", "unread", "lots")
	b.inspect("policies")
	b.open("/runs/latest/contract?id=life")
	b.inspect("policy")
	b.click(`#type a[href$="name=g"]`)
	b.says("#policies", "Claims on death", display.Money(totals.ByFund[1].Price))
	b.inspect("fund-typed")
}

func TestPagesOfDoubts(t *testing.T) {
	l := ledgertest.New(t)
	s := newSite(t, l, local)
	expect(t, s, "/doubts", http.StatusOK, "No run has ended yet")
	doubted := ledgertest.Doubted(t, l, record.Failed)
	spike := record.Doubt{ID: "d-spike", Since: doubted.Date, Code: "close-contradicted", Symbol: "B B",
		Message: `its close of 2026-08-14, 12, is far from those on both sides: state the close with "pannier fixings correct"`}
	run := ledgertest.End(t, l, record.Run{Date: doubted.Date, Status: record.Failed, Doubts: append(doubted.Doubts, spike)})
	b := browse(t, s)
	b.open("/")
	b.click(`#doubts a[href="/doubts"]`)
	b.rowSays("#doubts", "d-split", "|2|2026-08-19|AAA|split|open")
	b.says("#doubt-1", "its close <b>halved</b>", "pannier doubts acknowledge d-split --reason WHY", "pannier run --date 2026-08-21")
	b.says("#doubt-3", "pannier fixings correct 'B B' 2026-08-14 PRICE --reason WHY")

	testkit.Must(l.Acknowledge(run.Doubts[:1], "someone", "<i>real</i>"))(t)
	testkit.Must(l.Correct(ledger.Close{Symbol: "B B", Date: market.NewDate(2026, 8, 14), Price: 120.5}, "ops", "official"))(t)
	for _, page := range []string{"/doubts", "/runs/" + run.ID + "/doubts"} {
		b.open(page)
		b.says("#doubt-1", "(<i>real</i>)", "pannier doubts reopen d-split")
		b.says("#doubt-3", "2026-08-14 is 120.5, by ops")
		b.rowSays("#doubts", "d-spike", "corrected")
		b.rowSays("#decisions", "acknowledged", "d-split", "someone")
		b.rowSays("#decisions", "corrected", "120.5", "official")
		expect(t, s, "/api"+page, http.StatusOK, `"kind": "correct"`)
	}
	b.inspect("doubts")
	for _, page := range []string{"surfaces", "policies"} {
		expect(t, s, "/runs/"+run.ID+"/"+page, http.StatusOK, "The run is failed")
	}
}
