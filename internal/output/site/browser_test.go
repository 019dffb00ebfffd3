package site

import (
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestBrowser(t *testing.T) {
	d := desktest.New(t)
	d.Settings.Greeks = true
	site := twoDays(t, d)
	d.Forge(d.Open("latest"), func(_ *ledger.Writer, run *record.Run, _ []record.Result) {
		doubted := ledgertest.Doubted(t, ledgertest.New(t), record.OK)
		run.Doubts, run.Controls = doubted.Doubts, doubted.Controls
	})
	b := browse(t, site)

	b.open("/")
	b.says("title", "Runs")
	b.do(chromedp.KeyEvent("\t"), chromedp.KeyEvent("\r"))
	if got := b.eval("document.activeElement.id"); got != "main" {
		t.Errorf("the skip link led to %q", got)
	}
	b.look("runs")
	b.click(`#runs tbody a`)
	b.says("title", "Valuation of 21 August 2026")
	b.look("run")
	b.click(`#prices a[href$="id=tech-call"]`)
	b.says("title", "tech-call")
	b.says("#smiles svg", "ALDER", "bid to ask")
	b.click(`#curves a[href*="symbol="]`)
	b.says("title", "ALDER")
	b.need("#smiles svg")
	b.look("symbol")
	b.submit(`header input[name=q]`, "spread")
	b.says("title", "Search")
	b.look("search")
	b.click(`#found tbody a`)
	b.says("title", "pair-spread")

	for name, path := range map[string]string{
		"contract": "/runs/latest/contract?id=guarantee-10y", "history": "/history?trade=tech-call", "compare": "/compare",
	} {
		b.open(path)
		b.look(name)
	}
}
