package ledger_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// The manual's script shares no code with this package, so it holds the format to what is written there.
func TestManualsScriptReadsTheLedger(t *testing.T) {
	if exec.Command("python3", "-c", "import sqlite3, subprocess; subprocess.check_call(['zstd', '-V'])").Run() != nil {
		testkit.Missing(t, "needs python3 and zstd")
	}
	page, err := os.ReadFile(testkit.Root("docs", "ledger.md"))
	check(t, err)
	_, script, _ := strings.Cut(string(page), "```python")
	script, _, _ = strings.Cut(script, "```")
	l, run := audited(t)
	testkit.Must(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 101.5}, "someone", "a typing slip"))(t)
	testkit.Must(l.Acknowledge([]record.Doubt{split}, "someone", "a true fall"))(t)
	check(t, addMarks(l, 1))
	python := func() string {
		out, _ := exec.Command("python3", "-c", script, l.Dir()).CombinedOutput()
		return strings.ReplaceAll(string(out), "\r", "")
	}
	want := `20260819-1 "a" 10
20260819-1 "b" 20
20260820-1 "a" 11
20260820-1 "b" None
20260821-1 "a" 12
correct {"symbol": "AAA", "date": "2026-08-19", "price": 101.5}
acknowledge "d1"
marks 20260821-1 summary 1
head ` + string(mustVerify(t, l).Head) + "\n"
	if got := python(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	overwrite(t, pathOf(l.Dir(), run.Parts.Model), pack(t, []byte("{}")))
	if got := python(); !strings.Contains(got, string(run.Parts.Model)+" has changed") {
		t.Errorf("after an edit:\n%s", got)
	}
}
