package ledger_test

import (
	"fmt"
	"log"
	"os"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	dir, err := os.MkdirTemp("", "ledger")
	check(err)
	defer os.RemoveAll(dir)
	l, err := ledger.Open(dir)
	check(err)
	defer l.Close()

	run := record.Run{Date: market.NewDate(2026, 8, 21)}
	w, err := l.Begin(run)
	check(err)
	defer w.Close()
	book, err := w.PutBytes([]byte("trades: []"))
	check(err)
	run.Inputs = []record.Input{{Kind: record.BookInput, Hash: book}}
	check(w.Checkpoint(run))
	check(w.Add(record.Result{ID: "call", Quantity: 1, Valuation: &record.Valuation{Price: 4.25}}))
	run.Status = record.OK
	_, _, err = w.Finish(run)
	check(err)

	stored, err := l.Resolve("2026-08-21")
	check(err)
	result, err := stored.Find("call")
	check(err)
	_, runs, err := l.List(ledger.Filter{Official: true, Limit: 1})
	check(err)
	fmt.Println(stored.ID, result.Price, runs)
	// Output: 20260821-1 4.25 1
}
