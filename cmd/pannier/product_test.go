package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// TestTheManualsProductNeedsOneFileAndOneRow builds the program with the manual's example laid over the source.
func TestTheManualsProductNeedsOneFileAndOneRow(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	read := func(elem ...string) string { return string(testkit.Must(os.ReadFile(testkit.Root(elem...)))(t)) }
	example := regexp.MustCompile("(?s)```go\n(package product\n.*?)```").FindStringSubmatch(read("docs", "architecture.md"))
	if example == nil {
		t.Fatal("the manual has no product")
	}
	d.Write("swap.go", example[1])
	d.Write("table.go", strings.Replace(read("internal/quant/product/table.go"), "\t&basket,\n", "\t&basket,\n\t&swap,\n", 1))
	d.Write("overlay.json", string(testkit.Must(json.Marshal(map[string]map[string]string{"Replace": {
		testkit.Root("internal/quant/product/swap.go"): d.Path("swap.go"), testkit.Root("internal/quant/product/table.go"): d.Path("table.go"),
	}}))(t)))
	run := func(dir string, command ...string) []byte {
		t.Helper()
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%v: %v\n%s", command, err, &stderr)
		}
		return out
	}
	pannier := d.Path("with-swap")
	run(testkit.Root(), "go", "build", "-overlay", d.Path("overlay.json"), "-o", pannier, "./cmd/pannier")

	d.Write("request.yaml", `market: {rate: 0.05, assets: [{symbol: A, spot: 100, vol: 0.3, dividend: 0.02}]}
trades: [{id: t, product: swap, option: call, strike: 110, maturity: 2, fixings: 2, units: {A: 1}, method: {paths: 65536}}]`)
	var priced struct{ Results []record.Result }
	testkit.NoError(t, json.Unmarshal(run(d.Dir, pannier, "price", "request.yaml", "--greeks", "--json"), &priced))
	delta := math.Exp(-0.02) + math.Exp(-0.04)
	want, got := 100*delta-110*(math.Exp(-0.05)+math.Exp(-0.1)), priced.Results[0]
	if math.Abs(got.Price-want) > 4**got.StdErr || *got.High > 0 || math.Abs(got.Greeks.Delta["A"]-delta) > 1e-3 {
		t.Errorf("got %v ± %v with a delta of %v, want %v and %v", got.Price, *got.StdErr, got.Greeks.Delta, want, delta)
	}

	// It has a past, with payments of both signs, and takes part in all that a run does.
	d.Write("book.yaml", `trades:
  - {id: t, product: swap, option: put, strike: 150, start: 2026-03-19, maturity: 2027-03-19, fixings: monthly, units: {CEDAR: 1}, method: {paths: 4096}}
  - {id: pays, product: swap, option: call, strike: 50, maturity: 2026-09-21, fixings: [2026-07-21, 2026-08-21, 2026-09-21], units: {CEDAR: 1}}
  - {id: ends, product: swap, option: call, strike: 50, maturity: 2026-08-21, fixings: [2026-07-21, 2026-08-21], units: {CEDAR: 1}}`)
	for _, line := range []string{"run --date 2026-08-20", "run --greeks --check", "replay latest", "stress latest", "explain 2026-08-20 latest", "report latest"} {
		run(d.Dir, append([]string{pannier}, strings.Fields(line)...)...)
	}
	var trace struct{ Resolved resolve.Resolved }
	testkit.NoError(t, json.Unmarshal(run(d.Dir, pannier, "show", "latest", "--trade", "t", "--json"), &trace))
	flows, fixings := trace.Resolved.CashFlows, trace.Resolved.Fixings
	if len(flows) != 5 || len(fixings) != 5 {
		t.Fatalf("it has paid %v on the fixings %v", flows, fixings)
	}
	for i, f := range fixings {
		if flows[i].Date != f.Date || flows[i].Amount != 150-f.Value {
			t.Errorf("the fixing %+v paid %+v", f, flows[i])
		}
	}

	// A payment between two runs leaves the book, and is no loss to time. One on the day that a trade ends is still in its price.
	testkit.NoError(t, json.Unmarshal(run(d.Dir, pannier, "show", "latest", "--trade", "pays", "--json"), &trace))
	var explained risk.Explained
	testkit.NoError(t, json.Unmarshal(run(d.Dir, pannier, "explain", "2026-08-20", "latest", "--json"), &explained))
	for i, paid := range []float64{0, trace.Resolved.CashFlows[1].Amount, 0} {
		move := explained.Results[i]
		line := func(c risk.Cause) float64 {
			return move.Lines[slices.IndexFunc(move.Lines, func(l risk.Line) bool { return l.Cause == c })].Value
		}
		if math.Abs(line(risk.Cash)+paid) > 1e-9 || math.Abs(line(risk.Time)) > 1 || math.Abs(move.Noise.Value) > 0.1 {
			t.Errorf("%s paid %v, and is explained as %+v", move.ID, paid, move.Attribution)
		}
	}
}
