package main

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// onLedger returns a function that runs a command line on l, demands an exit code, and returns all that it printed.
func onLedger(t *testing.T, l *ledger.Ledger) func(want int, args ...string) string {
	return func(want int, args ...string) string {
		t.Helper()
		var out strings.Builder
		if code := execute(t.Context(), append(args, "--ledger", l.Dir()), &out, &out); code != want {
			t.Errorf("pannier %s: exit code %d, want %d\n%s", strings.Join(args, " "), code, want, &out)
		}
		return out.String()
	}
}

func wantOnce(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if n := strings.Count(text, phrase); n != 1 {
			t.Errorf("%q is there %d times:\n%s", phrase, n, text)
		}
	}
}

func TestOpenDoubtsAndControlTotalsAreShown(t *testing.T) {
	for _, status := range []record.Status{record.OK, record.Failed} {
		l := ledgertest.New(t)
		run, pannier := ledgertest.Doubted(t, l, status), onLedger(t, l)
		bundle := filepath.Join(t.TempDir(), "run.zip")
		pannier(0, "export", run.ID, "--bundle", bundle)
		var trouble strings.Builder
		testkit.NoError(t, testkit.Must(show.Of(run))(t).PrintTrouble(&trouble))
		shown, listed := pannier(0, "show", run.ID), pannier(0, "runs")
		for _, text := range []string{shown, listed, trouble.String(), pannier(0, "doubts"), pannier(0, "doubts", bundle)} {
			wantOnce(t, text, "OPEN DOUBTS: 2", "d-split, open for 2 days, since 2026-08-19", "AAA: its close <b>halved</b>",
				"d-strike, raised on 2026-08-21", "call: its strike is tiny", "pannier doubts acknowledge ID --reason")
		}
		wantOnce(t, shown, "with 2 open doubts", "a passing warning", "book.xlsx, sheet =Q3", "1,234", "quantity 1,200; strike 0.3\n")
		wantOnce(t, listed, "2 OPEN DOUBTS; 1,234 rows read")

		var v show.Valuation
		var summaries []ledger.Summary
		testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "show", run.ID, "--json")), &v))
		testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "runs", "--json")), &summaries))
		if len(v.Doubts) != 2 || v.Doubts[0].Doubt != run.Doubts[0] || v.Controls[0].Read != 1234 || v.Findings[1].Doubt != "d-split" {
			t.Errorf("the JSON of the run is %+v", v)
		}
		if s := summaries[0]; !slices.Equal(s.DoubtIDs, []string{"d-split", "d-strike"}) || s.Controls[0].Skipped != 2 {
			t.Errorf("the JSON of the list is %+v", s)
		}
		wantOnce(t, pannier(0, "export", run.ID, "--table", "doubts"), ",d-split,2026-08-19,2,split,AAA,,its close <b>halved</b>\n")
		wantOnce(t, pannier(0, "export", run.ID, "--table", "findings"), "its strike is tiny,d-strike\n")
		wantOnce(t, pannier(0, "export", run.ID, "--table", "controls"), ",'=Q3,read,,1234\n", ",skipped,,2\n", ",sum,quantity,1200\n")
	}
}

func TestAcknowledgeAndReopen(t *testing.T) {
	l := ledgertest.New(t)
	pannier := onLedger(t, l)
	wantOnce(t, pannier(0, "doubts"), "No run has ended yet")
	ledgertest.End(t, l, record.Run{Date: ledgertest.Day - 1, Status: record.OK})
	ledgertest.End(t, l, record.Run{Date: ledgertest.Day, Status: record.OK})
	ledgertest.Doubted(t, l, record.OK)
	wantOnce(t, pannier(0, "approve", "latest", "--reason", "checked"), "has open doubts")
	wantOnce(t, pannier(2, "doubts", "acknowledge", "d-split"), `"reason" not set`)
	wantOnce(t, pannier(2, "doubts", "acknowledge", "d-split", "d-none", "--reason", "real"), `no run has raised a doubt "d-none"`)
	wantOnce(t, pannier(2, "doubts", "reopen", "d-split", "--reason", "real"), "no acknowledgement")

	wantOnce(t, pannier(0, "doubts", "acknowledge", "d-split", "d-split", "--reason", "real\x1b[2J", "--by", "risk"),
		"Doubt d-split is acknowledged by risk", "halved", "pannier run --date 2026-08-19\n  pannier run --date 2026-08-21\n",
		"An approved run, as on 2026-08-21,")
	listed := pannier(0, "doubts")
	wantOnce(t, listed, "The next run closes it", "acknowledge d-strike --reason", "Acknowledgements in force\n  d-split, by risk")
	if strings.Contains(listed, "\x1b") {
		t.Error("a reason can drive the terminal")
	}

	var decided decidedJSON
	testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "doubts", "reopen", "d-split", "--reason", "a split", "--json")), &decided))
	var now doubtsJSON
	testkit.NoError(t, json.Unmarshal([]byte(pannier(0, "doubts", "--json")), &now))
	if len(decided.RunAgain) != 2 || len(now.Acknowledgements) > 0 || now.Doubts[0].Acknowledged != nil {
		t.Errorf("after %+v the doubts are %+v", decided, now)
	}
	wantOnce(t, pannier(0, "verify", "--head", string(decided.Head)), "2 decisions")
}
