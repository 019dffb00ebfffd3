package site

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// download clicks a link, and returns the file that the browser saves.
func (b *tab) download(selector string) (name string, data []byte) {
	b.t.Helper()
	dir := b.t.TempDir()
	allow := cdpbrowser.SetDownloadBehaviorParams{Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir}
	testkit.Must(chromedp.CallBrowser(b.ctx, cdpbrowser.SetDownloadBehavior, allow))(b.t)
	b.need(selector)
	b.do(chromedp.Click(chromedp.CSS(selector)))
	for ; b.ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		for _, file := range testkit.Must(os.ReadDir(dir))(b.t) {
			// An empty file holds the name until the whole one takes its place.
			if data, _ := os.ReadFile(filepath.Join(dir, file.Name())); fileTypes[filepath.Ext(file.Name())] != "" && len(data) > 0 {
				return file.Name(), data
			}
		}
	}
	b.t.Fatalf("%s saved no file", selector)
	return "", nil
}

func rowsOf(t *testing.T, data []byte) [][]string {
	t.Helper()
	return testkit.Must(csv.NewReader(bytes.NewReader(data)).ReadAll())(t)
}

func TestDownloads(t *testing.T) {
	ids := []string{"=cmd|'/c x'!A1", "007", "1e5", "2026-08-21", "-1,234.50"}
	d, book := rough(desktest.New(t)), "trades:\n"
	for _, id := range ids {
		book += fmt.Sprintf("  - {id: %q, product: share, symbol: ALDER, quantity: -1000, tags: {desk: %[1]q}}\n", id)
	}
	d.Write("book.yaml", book)
	run := d.Run(starter.LastDay)
	value := d.Results(run)["007"].Value()
	s := stillSite(t, d.Ledger(), local)
	b := browse(t, s)

	b.open("/runs/latest")
	d.WithPriceTimes(run, "007", 2) // which is now the latest
	name, data := b.download(`#prices .download a[href$=".csv"]`)
	rows := rowsOf(t, data)
	column := slices.Index(rows[0], "Value")
	if name != "pannier-20260821-1-valuation-of-21-august-2026-prices-contract.csv" || len(rows) != 1+len(ids)+1 {
		t.Fatalf("%s holds %q", name, rows)
	}
	for i, id := range []string{"'" + ids[0], ids[1], ids[2], ids[3], "'" + ids[4]} {
		if got, err := strconv.ParseFloat(rows[i+1][column], 64); rows[i+1][0] != id || err != nil || math.Abs(got-value) > 0.005 {
			t.Errorf("the row of %s, worth %v, is %q", id, value, rows[i+1])
		}
	}

	_, workbook := b.download(`#prices .download a[href$=".xlsx"]`)
	file := testkit.Must(excelize.OpenReader(bytes.NewReader(workbook)))(t)
	defer file.Close()
	for i, id := range ids {
		first, figure := fmt.Sprint("A", i+2), testkit.Must(excelize.CoordinatesToCellName(column+1, i+2))(t)
		text, kind := testkit.Must(file.GetCellValue("prices", first))(t), testkit.Must(file.GetCellType("prices", first))(t)
		isNumber := testkit.Must(file.GetCellType("prices", figure))(t) == excelize.CellTypeUnset
		if text != id || kind != excelize.CellTypeInlineString || !isNumber {
			t.Errorf("%s is %q of type %d, or its value is no number", first, text, kind)
		}
	}

	b.click(`.menu a[href$="/export"]`)
	b.look("downloads")
	var want bytes.Buffer
	testkit.NoError(t, export.CSV(t.Context(), &want, run, export.Stored()[slices.Index(export.Names(), "results")]))
	if name, got := b.download(`a[href$="csv&table=results"]`); name != "pannier-20260821-1-results.csv" || !bytes.Equal(got, want.Bytes()) {
		t.Errorf("%s is not what the command exports: %s", name, got)
	}
	_, workbook = b.download(`a[href$="export?format=xlsx"]`)
	whole := testkit.Must(excelize.OpenReader(bytes.NewReader(workbook)))(t)
	defer whole.Close()
	if got := whole.GetSheetList(); !slices.Equal(got, export.Names()) {
		t.Errorf("the run's workbook has the sheets %q", got)
	}
	expect(t, s, "/runs/latest/export?table=stress", http.StatusOK, "every share's price -30%")
	expect(t, s, "/runs/latest/export?table=none", http.StatusBadRequest, "choose from")
	expect(t, s, "/runs/latest/export?format=pdf", http.StatusBadRequest, "csv or xlsx")
	expect(t, s, "/?download=none.csv", http.StatusNotFound, "follow the link")
	expect(t, s, "/runs/latest?download=prices-contract.exe", http.StatusBadRequest, "must end in")

	// A report holds its own.
	var html bytes.Buffer
	page := testkit.Must(report.Report(t.Context(), testkit.Must(report.SubjectOf(d.Ledger(), run))(t)))(t)
	testkit.NoError(t, page.Write(&html))
	d.Write("report.html", html.String())
	b.do(chromedp.Navigate("file://" + filepath.ToSlash(d.Path("report.html"))))
	b.says(".notices", "is not the official run", "is 20260821-2")
	if name, held := b.download(`#prices .download a`); name != "pannier-20260821-1-prices-contract.csv" || !bytes.Equal(held, data) {
		t.Errorf("the report's %s is not the site's: %s", name, held)
	}
}

func TestPagedTablesAreWholeOrSaySo(t *testing.T) {
	l := ledgertest.New(t)
	ledgertest.Repeat(t, l, ledgertest.Record(t, l, ledgertest.Day-1, ledgertest.Priced("call", 1)), report.PageRows)
	ledgertest.Record(t, l, ledgertest.Day, ledgertest.Policies(report.PageRows+1, 1)...)
	b := browse(t, stillSite(t, l, local))

	b.open("/?offset=100")
	b.says("#runs .download", "every row")
	if _, data := b.download("#runs .download a"); len(rowsOf(t, data)) != 1+report.PageRows+2 {
		t.Errorf("the list of runs has %d rows", len(rowsOf(t, data)))
	}
	b.open("/search?q=P0")
	b.says("#found .download", "only the rows shown", "Every contract")
	if name, data := b.download("#found .download a"); !strings.HasSuffix(name, "-part.csv") || len(rowsOf(t, data)) != 1+report.PageRows {
		t.Errorf("%s has %d rows", name, len(rowsOf(t, data)))
	}
	if _, data := b.download("#found .download a:last-child"); len(rowsOf(t, data)) != 1+report.PageRows+1 {
		t.Errorf("the whole has %d rows", len(rowsOf(t, data)))
	}
}
