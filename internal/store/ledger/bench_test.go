package ledger_test

import (
	"io/fs"
	"os"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
)

func BenchmarkMillionResults(b *testing.B) {
	const n = 1_000_000
	results := ledgertest.Policies(n, 1)
	b.Run("write", func(b *testing.B) {
		var l *ledger.Ledger
		for b.Loop() {
			l = ledgertest.New(b)
			ledgertest.Record(b, l, day, results...)
		}
		var size int64
		check(b, fs.WalkDir(os.DirFS(l.Dir()), ".", func(_ string, d fs.DirEntry, err error) error {
			if info, _ := d.Info(); err == nil && !d.IsDir() {
				size += info.Size()
			}
			return err
		}))
		b.ReportMetric(float64(size)/n, "bytes/result")
	})
	l := ledgertest.New(b)
	run := ledgertest.Record(b, l, day, results...)
	results = nil
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			for _, err := range run.All() {
				if err != nil {
					b.Fatal(err)
				}
			}
		}
	})
	b.Run("find", func(b *testing.B) {
		for b.Loop() {
			_, err := run.Find("P0999999")
			check(b, err)
		}
	})
	b.Run("search", func(b *testing.B) {
		for b.Loop() {
			_, _, err := run.Search("p0999", 50)
			check(b, err)
		}
	})
	b.Run("verify", func(b *testing.B) {
		for b.Loop() {
			mustVerify(b, l)
		}
	})
}

func BenchmarkTenThousandRuns(b *testing.B) {
	l := ledgertest.New(b)
	ledgertest.Repeat(b, l, ledgertest.Doubted(b, l, record.OK), 9_999)
	corrections := func(b *testing.B) {
		for b.Loop() {
			_, err := l.Corrections()
			check(b, err)
		}
	}
	b.Run("no corrections", corrections)
	for i := range 100 {
		_, err := l.Correct(ledger.Close{Symbol: "AAA", Date: day.AddDays(-i), Price: 100}, "someone", "why")
		check(b, err)
	}
	b.Run("100 corrections", corrections)
	b.Run("list in full", func(b *testing.B) {
		for b.Loop() {
			_, _, err := l.ListInFull(b.Context(), ledger.Filter{})
			check(b, err)
		}
	})
}
