package main

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
)

// capped returns a desk whose program is killed past 20 s of processor time or 1 GiB of memory.
func (d faultyDesk) capped() faultyDesk {
	if testing.Short() {
		d.Skip("the race detector alone takes more memory than the cap")
	}
	d.wrapper = []string{"sh", "-c", `ulimit -t 20 && ulimit -d 1048576 && GOMAXPROCS=2 exec "$@"`, "sh"}
	return d
}

// copy returns a desk of the same files for another test to spoil.
func (d faultyDesk) copy(t *testing.T) faultyDesk {
	other := faultyDesk{t, t.TempDir(), d.wrapper}
	other.must(os.CopyFS(other.dir, os.DirFS(d.dir)))
	return other
}

// write saves a file in the desk, and returns its name.
func (d faultyDesk) write(name string, parts ...string) string {
	d.must(os.MkdirAll(filepath.Dir(filepath.Join(d.dir, name)), 0o755))
	d.must(os.WriteFile(filepath.Join(d.dir, name), []byte(strings.Join(parts, "")), 0o644))
	return name
}

// sparse is write for a file of zeros that takes no room.
func (d faultyDesk) sparse(name string, size int) string {
	d.must(os.Truncate(filepath.Join(d.dir, d.write(name)), int64(size)))
	return name
}

// numbered fills in format for each number below n.
func numbered(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

// request writes a request for one call on so many assets. In terms, HELD stands for equal parts of them all.
func (d faultyDesk) request(assets int, terms string) string {
	held := "{" + numbered(assets, fmt.Sprintf("S%%d: %v, ", 1/float64(assets))) + "}"
	return d.write("r.yaml", "market: {rate: 0.03, correlation: 0.3, assets: [", numbered(assets, "{symbol: S%d, spot: 100, vol: 0.2}, "), "]}\n",
		"trades: [{id: a, option: call, strike: 100, ", strings.ReplaceAll(terms, "HELD", held), "}]")
}

// withTable returns the command that runs a book with a table of mortality.
func (d faultyDesk) withTable(name string) string {
	return "run --book " + d.write("b.yaml", "funds: [{name: f, weights: {ELM: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}]\n",
		"policies: p.csv\npolicy_types: [{name: a, mortality: ", name, "}]")
}

// formula returns the command that prices a text on so many assets and fixings.
func (d faultyDesk) formula(assets, fixings int, text string) string {
	terms := fmt.Sprintf("notional: 1, maturity: 1, symbols: [%s], formula: %q", numbered(assets, "S%d, "), text)
	if fixings > 0 {
		terms += fmt.Sprint(", fixings: ", fixings)
	}
	return "price " + d.write("r.yaml", "market: {rate: 0.03, correlation: 0.3, assets: [", numbered(assets, "{symbol: S%d, spot: 100, vol: 0.2}, "),
		"]}\ntrades: [{id: a, product: formula, ", terms, "}]")
}

const (
	basket     = "product: basket, units: HELD, maturity: 1"
	asian      = "product: asian, units: HELD, maturity: 1"
	fund       = "product: rebalanced, weights: HELD, value: 100, maturity: 100"
	alderChain = "market/chains/2026-08-21/ALDER.csv"
	tradeHeads = "id,product,option,strike,maturity,units\n"
)

// pastLimit holds, for each limit, the exit code and a way to make a command line whose input has n of what it counts.
var pastLimit = map[limit.Limit]struct {
	exit int
	line func(d faultyDesk, n int) string
}{
	limit.FileBytes: {3, func(d faultyDesk, n int) string { d.sparse(alderChain, n); return "run" }},
	limit.PolicyFileBytes: {2, func(d faultyDesk, n int) string {
		d.sparse(starter.PoliciesFile, n)
		return "run --book " + d.write("b.yaml", string(starter.PolicyBook()))
	}},
	limit.MortalityBytes: {2, func(d faultyDesk, n int) string { return d.withTable(d.sparse("q.csv", n)) }},
	limit.MortalitySheets: {2, func(d faultyDesk, n int) string {
		f := excelize.NewFile()
		for i := range n - 1 {
			testkit.Must(f.NewSheet(fmt.Sprint(i)))(d.T)
		}
		d.must(f.SaveAs(filepath.Join(d.dir, "q.xlsx")))
		return d.withTable("q.xlsx")
	}},
	limit.LineBytes: {2, func(d faultyDesk, n int) string {
		return "run --book " + d.write("b.csv", tradeHeads, strings.Repeat("a", n), "\n")
	}},
	limit.Columns: {2, func(d faultyDesk, n int) string {
		return "run --book " + d.write("b.csv", tradeHeads, strings.Repeat("a,", n-1), "a\n")
	}},
	limit.Rows: {3, func(d faultyDesk, n int) string {
		d.write("market/history/ALDER.csv", "date,close\n", strings.Repeat("2026-08-21,1\n", n))
		return "run"
	}},
	limit.TradeRows: {2, func(d faultyDesk, n int) string {
		return "run --book " + d.write("b.csv", tradeHeads, numbered(n, "%d,basket,call,1,2027-01-04,ELM: 1\n"))
	}},
	limit.Policies: {2, func(_ faultyDesk, n int) string { return fmt.Sprint("generate big --policies ", n) }},
	limit.WorkbookBytes: {2, func(d faultyDesk, n int) string {
		var out bytes.Buffer
		archive := zip.NewWriter(&out)
		testkit.Must(archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: uint64(n)}))(d)
		d.must(archive.Close())
		return "run --book " + d.write("b.xlsx", out.String())
	}},
	limit.SheetCells: {2, func(d faultyDesk, n int) string {
		book := excelize.NewFile()
		d.must(book.SetSheetRow("Sheet1", "A1", new(strings.Split(tradeHeads, ","))))
		var rows []byte
		for i := range n/excelize.MaxColumns + 1 {
			rows = fmt.Appendf(rows, `<row r="%d"><c r="XFD%[1]d" t="inlineStr"><is><t xml:space="preserve"> </t></is></c></row>`, 2+i)
		}
		return "run --book " + d.write("b.xlsx", d.rezip(testkit.Must(book.WriteToBuffer())(d).Bytes(), "xl/worksheets/sheet1.xml", func(xml []byte) []byte {
			return bytes.Replace(xml, []byte("</sheetData>"), append(rows, "</sheetData>"...), 1)
		}))
	}},
	limit.BundleBytes: {2, func(d faultyDesk, n int) string { return "replay " + d.sparse("b.zip", n) }},
	limit.BundleFileBytes: {2, func(d faultyDesk, n int) string {
		d.exits(0, "", "export", "latest", "--bundle", "--output", "b.zip")
		book := testkit.Must(os.ReadFile(filepath.Join(d.dir, "book.yaml")))(d)
		entry := func(size int) []byte { return fmt.Appendf(nil, `"%s":%d`, ledger.HashOf(book), size) }
		return "replay " + d.write("b.zip", d.rezip(testkit.Must(os.ReadFile(filepath.Join(d.dir, "b.zip")))(d), "bundle.json", func(index []byte) []byte {
			var compact bytes.Buffer
			d.must(json.Compact(&compact, index))
			return bytes.Replace(compact.Bytes(), entry(len(book)), entry(n), 1)
		}))
	}},
	limit.DocumentBytes: {2, func(d faultyDesk, n int) string { return "run --config " + d.sparse("s.yaml", n) }},
	limit.Entries: {2, func(d faultyDesk, n int) string {
		return "price " + d.write("r.yaml", "[", strings.Repeat("1,", n-1), "1]")
	}},
	limit.Nesting: {2, func(d faultyDesk, n int) string {
		return "run --config " + d.write("s.yaml", strings.Repeat("{a: ", n), "1", strings.Repeat("}", n))
	}},
	limit.AliasNodes: {2, func(d faultyDesk, n int) string {
		return "run --book " + d.write("b.yaml", "a: &a [", strings.Repeat("1, ", 999), "]\ntrades: [", strings.Repeat("*a, ", n/1000+1), "]")
	}},
	limit.Tags: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(1, basket+", tags: {"+numbered(n, "t%d: x, ")+"}")
	}},
	limit.TagLength: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(1, basket+", tags: {desk: "+strings.Repeat("x", n)+"}")
	}},
	limit.PolicyGroups: {2, func(d faultyDesk, n int) string {
		d.write(starter.PoliciesFile, "id,fund,value,guarantee,maturity\n", numbered(n, "p%d,fund-01,100,100,2031-05-14\n"))
		return "run --book " + d.write("b.yaml", string(starter.PolicyBook()), "policy_tags: [id]\n")
	}},
	limit.Scenarios: {2, func(d faultyDesk, n int) string {
		return "stress latest --scenarios " + d.write("s.yaml", numbered(n, "- {name: s%d, shocks: [{spot: 0.1}]}\n"))
	}},
	limit.Assets:  {2, func(d faultyDesk, n int) string { return "price " + d.request(n, basket) }},
	limit.Fixings: {2, func(d faultyDesk, n int) string { return "price " + d.request(1, fmt.Sprint(asian, ", fixings: ", n)) }},
	limit.Steps: {3, func(d faultyDesk, n int) string {
		return "price " + d.request(101, fmt.Sprint(asian, ", fixings: ", (n+100)/101))
	}},
	limit.ExerciseAssets: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(n, basket+", exercise: american, method: {tolerance: 0.1}")
	}},
	limit.ExerciseSteps: {3, func(d faultyDesk, n int) string {
		return "price " + d.request(2, fmt.Sprint(basket, ", exercise: bermudan, fixings: ", (n+1)/2))
	}},
	limit.FormulaBytes: {2, func(d faultyDesk, n int) string {
		return d.formula(1, 0, "at maturity: pay 1 #"+strings.Repeat("a", n))
	}},
	limit.FormulaDepth: {2, func(d faultyDesk, n int) string {
		return d.formula(1, 0, "at maturity: pay "+strings.Repeat("abs(", n)+"1"+strings.Repeat(")", n))
	}},
	limit.FormulaOperations:     {2, func(d faultyDesk, _ int) string { return d.formula(50, 20_000, "on fixings: pay fixing * sum(ratio)") }},
	limit.FormulaPathOperations: {2, func(d faultyDesk, _ int) string { return d.formula(50, 20_000, "on fixings: pay max(rank(ratio))") }},
	limit.FormulaVariables: {2, func(d faultyDesk, n int) string {
		return d.formula(100, 0, "variable "+numbered(n/100, "v%d = 0 for each symbol; variable ")+"last = 0 for each symbol; at maturity: pay 1")
	}},
	limit.Periods: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(2, fmt.Sprint(fund, ", rebalance: ", 100/float64(n)))
	}},
	limit.FundDraws: {3, func(d faultyDesk, n int) string {
		return "price --reduce none " + d.request(100, fmt.Sprint(fund, ", rebalance: ", 100/float64(n/100+1)))
	}},
	limit.ComponentTimes: {3, func(d faultyDesk, n int) string {
		return "price --reduce none --construction pca " + d.request(1, fmt.Sprint(asian, ", fixings: ", n))
	}},
	limit.Years: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(1, fmt.Sprint("product: basket, units: HELD, maturity: ", n))
	}},
	limit.Paths: {2, func(_ faultyDesk, n int) string { return fmt.Sprint("run --paths ", n) }},
	limit.Symbols: {2, func(d faultyDesk, n int) string {
		return "price " + d.request(n, "product: basket, units: {S0: 1}, maturity: 1")
	}},
	limit.Pairs: {3, func(d faultyDesk, n int) string {
		return "price --pairs " + d.request(int(math.Sqrt(2*float64(n)))+1, basket)
	}},
	limit.Expiries: {3, func(d faultyDesk, n int) string {
		rows := []string{"expiration,option_type,strike,bid,ask,underlying_price\n"}
		for i := range n {
			rows = append(rows, starter.LastDay.AddDays(1+i).String()+",call,230,9,10,230\n")
		}
		d.write(alderChain, rows...)
		return "run"
	}},
	limit.GridVols: {2, func(d faultyDesk, n int) string {
		return "price " + d.write("r.yaml", "market: {rate: 0, assets: [{symbol: A, spot: 100, surface: [",
			numbered(n, "{maturity: 1, strike: 100.%d, vol: 0.2}, "), "]}]}\ntrades: [{id: a, option: call, strike: 100, ",
			strings.ReplaceAll(basket, "HELD", "{A: 1}"), "}]")
	}},
	limit.Swaptions: {3, func(d faultyDesk, n int) string {
		d.write("swaptions.csv", "expiry,tenor,vol\n", numbered(n, "1.%d1,5,0.008\n"))
		settings := string(testkit.Must(os.ReadFile(filepath.Join(d.dir, "pannier.yaml")))(d))
		d.write("pannier.yaml", strings.Replace(settings, "\ncalibrate:\n", "\ncalibrate:\n  rate_model: {swaptions: swaptions.csv}\n", 1))
		return "calibrate"
	}},
	limit.SmileSteps: {3, func(d faultyDesk, n int) string {
		name := d.request(50, fmt.Sprint(asian, ", fixings: ", n/50+1))
		text := string(testkit.Must(os.ReadFile(filepath.Join(d.dir, name)))(d))
		return "price " + d.write(name, strings.ReplaceAll(text, "vol: 0.2", "vol: 0.2, smile: {rho: -0.5, eta: 1, gamma: 0.4}"))
	}},
	limit.StepCovariances: {3, func(d faultyDesk, n int) string {
		name := d.request(100, fmt.Sprint(asian, ", fixings: ", n/(100*100)+1))
		text := string(testkit.Must(os.ReadFile(filepath.Join(d.dir, name)))(d))
		return "price " + d.write(name, strings.Replace(text, "assets:", "long_run: {correlation: 0.6, half_life_days: 300}, assets:", 1))
	}},
	limit.Members: {2, func(d faultyDesk, n int) string {
		return "weights --closes " + d.closes(n+1, 400) + numbered(n+1, " S%d")
	}},
	limit.BasketDays: {2, func(d faultyDesk, n int) string { return "weights S0 S1 S2 --closes " + d.closes(3, n) }},
	limit.ReplyBytes: {1, func(d faultyDesk, _ int) string {
		feed := feedtest.Start(d)
		feed.Fail(feedtest.Any, "", 1000, feedtest.Endless)
		return "correlate ALDER BIRCH --config " + d.write("s.yaml", feed.Settings())
	}},
}

// closes writes one file of daily closes for so many symbols.
func (d faultyDesk) closes(symbols, days int) string {
	rows := []string{"date" + numbered(symbols, ",S%d") + "\n"}
	for i := range days {
		rows = append(rows, starter.LastDay.AddDays(-i).String(), strings.Repeat(fmt.Sprint(",", 100+float64(i*i%97)/100), symbols), "\n")
	}
	return d.write("closes.csv", rows...)
}

// rezip returns an archive with one member changed.
func (d faultyDesk) rezip(archive []byte, name string, change func([]byte) []byte) string {
	var out strings.Builder
	w := zip.NewWriter(&out)
	for _, f := range testkit.Must(zip.NewReader(bytes.NewReader(archive), int64(len(archive))))(d).File {
		data := testkit.Must(io.ReadAll(testkit.Must(f.Open())(d)))(d)
		if f.Name == name {
			data = change(data)
		}
		testkit.Must(testkit.Must(w.Create(f.Name))(d).Write(data))(d)
	}
	d.must(w.Close())
	return out.String()
}

func TestPastEachLimit(t *testing.T) {
	base := newFaultyDesk(t).capped()
	for _, l := range limit.All {
		if l == limit.RequestRate || l == limit.PathBytes {
			continue // these refuse nothing; the web client and the simulation driver test their waiting
		}
		t.Run(l.What, func(t *testing.T) {
			past, ok := pastLimit[l]
			if !ok {
				t.Fatal("no input tries this limit")
			}
			d := base.copy(t)
			d.exits(past.exit, fmt.Sprint("the limit of ", l.Max, " ", l.What), strings.Fields(past.line(d, int(l.Max)+1))...)
		})
	}
}
