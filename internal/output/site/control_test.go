package site

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func TestPagesOfDailyControl(t *testing.T) {
	d := rough(desktest.New(t))
	d.Write("book.yaml", `trades:
  - {id: =put<b>, product: basket, option: put, strike: 450, maturity: 2033-08-19, units: {ALDER: 1, BIRCH: 1}, quantity: -1000}
  - {id: shares, product: share, symbol: ALDER, quantity: -100}
  - {id: lost, product: basket, option: put, strike: 1, maturity: 2027-08-20, units: {NONE: 1}}
`)
	d.Settings.Assumptions = options.Assumptions{Model: new(false), Quotes: new(0.0)}
	run := d.Run(starter.LastDay)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	s := stillSite(t, d.Ledger(), local)
	s.patience = time.Minute
	b := browse(t, s)

	b.open("/runs/latest")
	b.says(".cards", "not worked out")
	b.lacks("nav", "Marks")
	b.click("#assumptions a")
	want := testkit.Must(risk.Assumptions(t.Context(), valuation.Engine{}, run, options.Assumptions{}, nil))(t)
	for i, row := range b.rows("#assumptions") {
		one := want.Assumptions[i]
		if !strings.HasPrefix(row, one.Name+"|"+display.Signed(one.Low.Value)+"|"+display.Signed(one.High.Value)) {
			t.Errorf("row %d is %q, want %s with %+v", i, row, one.Name, one.Range)
		}
	}
	b.says("#assumptions", "leave out 1 contract", "There is no range for choice of model")
	b.says("#cases", "calibrate.shift.long_vol: 0.05")
	b.rowSays("#positions", "=put<b>", want.Assumptions[0].Name)
	b.inspect("assumptions")
	expect(t, s, "/runs/latest/assumptions?download=positions-contract.csv", http.StatusOK, "'=put<b>,")
	b.open("/runs/latest")
	b.says(".cards", display.Signed(want.Assumptions[0].Low.Value)+" to ", want.Assumptions[0].Name)
	b.inspect("run-with-assumptions")

	b.click(`nav a[href$="/hedge"]`)
	hedged := testkit.Must(risk.Hedge(t.Context(), valuation.Engine{}, run, ""))(t)
	b.rowSays("#hedge", "ALDER", display.Fixed(hedged.Symbols[0].Exposure.Hedges, 2), display.Fixed(hedged.Symbols[0].Exposure.Net, 2))
	b.says("#hedge", "leave out 1 contract", "Trades that would flatten")
	b.inspect("hedge")
	expect(t, s, "/runs/latest/hedge?format=yaml", http.StatusOK, string(risk.HedgeBook(run.Date, hedged.Trades)))
	expect(t, s, "/runs/latest/hedge?tag=desk", http.StatusBadRequest, "desk")
	expect(t, s, "/api/runs/latest/hedge", http.StatusOK, `"unpriced": 1`)

	expect(t, s, "/runs/latest/marks", http.StatusOK, "no stored comparison")
	file := marks.File{Name: "theirs.csv", Source: "<i>Acme", Data: []byte("id,value\n=put<b>,-1\n@stray,5\n")}
	c := testkit.Must(marks.Compare(t.Context(), run, file, marks.Options{}, marks.Thresholds{Relative: 0.01}))(t)
	testkit.Must(c.Store(l, run, ledger.Signer{User: "checker"}, file))(t)
	b.open("/runs/latest")
	b.rowSays("#marks", "1", "<i>Acme", "1 break")
	b.click("#marks tbody a")
	b.rowSays("#comparison", "=put<b>", "-1.00", display.Fixed(*c.Rows[0].Difference, 2))
	b.lacks("#comparison a", "@stray")
	b.inspect("marks")
	expect(t, s, "/runs/latest/marks?format=csv", http.StatusOK, "'@stray")
	expect(t, s, "/api/runs/latest/marks", http.StatusOK, `"passed": false`)
	expect(t, s, "/runs/latest/marks?number=2", http.StatusNotFound, "comparison 2")
}
