package main

import (
	"io"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
)

// BenchmarkLongLedger times whole commands, but for the start of the process, on 2,500 runs of the starter book.
func BenchmarkLongLedger(b *testing.B) {
	b.Chdir(b.TempDir())
	pannier := func(b *testing.B, line string) {
		var stderr strings.Builder
		if code := execute(b.Context(), strings.Fields(line), io.Discard, &stderr); code != 0 {
			b.Fatalf("%s exited %d: %s", line, code, &stderr)
		}
	}
	pannier(b, "init .")
	pannier(b, "run")
	l, err := ledger.Open("ledger")
	if err != nil {
		b.Fatal(err)
	}
	defer l.Close()
	run, err := l.Resolve(ledger.Latest)
	if err != nil {
		b.Fatal(err)
	}
	ledgertest.Repeat(b, l, run, 2499)
	for _, line := range []string{
		"runs", "runs --json", "show 2026-08-21", "show latest --trade tech-call", "diff 2020-01-02 2026-08-21",
		"history --trade tech-call", "history --symbol ALDER", "history --pair ALDER,BIRCH", "verify",
	} {
		b.Run(line, func(b *testing.B) {
			for b.Loop() {
				pannier(b, line)
			}
		})
	}
}
