package site

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func TestOpenDoubtsAreOnTheHomePageAndTheRunsPage(t *testing.T) {
	l := ledgertest.New(t)
	run := ledgertest.Doubted(t, l, record.Failed)
	s := newSite(t, l, local)
	for _, page := range []string{"/", "/runs/" + run.ID} {
		html := expect(t, s, page, 200, "open for 2 days, since 2026-08-19")
		for _, once := range []string{
			`id="doubts"`, "d-split", "AAA: its close &lt;b&gt;halved", "its strike is tiny", "doubts acknowledge ID", "1,234",
		} {
			if n := strings.Count(html, once); n != 1 {
				t.Errorf("%s has %q %d times", page, once, n)
			}
		}
	}
	expect(t, s, "/runs/"+run.ID, 200, "a passing warning")
	expect(t, s, "/runs/"+run.ID, 200, "quantity 1,200; strike 0.3<")
	expect(t, s, "/api/runs", 200, `"id": "d-strike"`)
	expect(t, s, "/api/runs/"+run.ID, 200, `"days": 2`)

	testkit.Must(l.Acknowledge(run.Doubts[:1], "someone", "<i>real</i>"))(t)
	for _, page := range []string{"/", "/runs/" + run.ID} {
		expect(t, s, page, 200, "(&lt;i&gt;real&lt;/i&gt;). The next run closes it.")
		expect(t, s, page, 200, "doubts acknowledge d-strike")
	}

	clean := ledgertest.End(t, l, record.Run{Date: run.Date, Status: record.OK})
	if strings.Contains(expect(t, s, "/", 200, "2 runs"), `id="doubts"`) {
		t.Error("the home page has a doubt that is closed")
	}
	testkit.NoError(t, os.Remove(filepath.Join(l.Dir(), ledger.FilePath(clean.Hash))))
	expect(t, s, "/", 200, clean.ID)
}

func TestTraceNamesWhoCorrectedAClose(t *testing.T) {
	d := desktest.New(t)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	testkit.Must(l.Correct(ledger.Close{Symbol: "CEDAR", Date: market.NewDate(2026, 7, 20), Price: 129.61}, "ops", "<b>official</b>"))(t)
	d.Run(starter.LastDay)
	s := newSite(t, l, local)
	html := expect(t, s, "/runs/latest/contract?id=monthly-average", 200, `id="corrected"`)
	if strings.Count(html, "129.61, as corrected by ops: &lt;b&gt;official") != 1 {
		t.Error("the trace does not tell of the correction exactly once")
	}
	if strings.Contains(expect(t, s, "/runs/latest/contract?id=pair-spread", 200, "pair-spread"), `id="corrected"`) {
		t.Error("the trace tells of a correction of another symbol")
	}
}
