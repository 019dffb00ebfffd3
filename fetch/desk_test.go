package fetch_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/pipeline"
)

// form is one way in which people save a table.
type form struct {
	separator rune
	encoding  encoding.Encoding
	above     string
	date      string // a layout
	number    func(whole, fraction string) string
	heading   func(string) string
	reversed  bool   // the columns and the rows
	closes    string // wide, long, or a file a symbol
	workbook  bool
}

var (
	decimal   = regexp.MustCompile(`^(\d+)(?:\.(\d+))?$`)
	thousands = regexp.MustCompile(`(\d)(\d{3})$`)
	german    = map[string]string{
		"contract": "Kontrakt", "expiration": "Fälligkeit", "option_type": "Typ", "strike": "Basispreis", "bid": "Geld", "ask": "Brief", "last": "Letzter", "volume": "Volumen",
		"underlying_price": "Basiswertkurs", "date": "Datum", "Date": "Datum", "adj_close": "Bereinigter Schlusskurs",
	}
)

func marks(group, mark string) func(whole, fraction string) string {
	return func(whole, fraction string) string {
		return strings.TrimSuffix(thousands.ReplaceAllString(whole, "${1}"+group+"$2")+mark+fraction, mark)
	}
}

var forms = map[string]form{
	"German Excel": {separator: ';', encoding: charmap.Windows1252, above: "sep=;\nKurse für das Büro\n\n", date: "02.01.2006", number: marks(".", ","), heading: func(h string) string {
		if name, ok := german[h]; ok {
			return name
		}
		return h
	}},
	"Unicode text, wide": {separator: '\t', encoding: unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), date: "1/2/06", heading: strings.ToUpper, closes: "wide"},
	"dollars, long":      {separator: ',', encoding: unicode.UTF8BOM, date: "02/01/2006", reversed: true, closes: "long", number: func(w, f string) string { return "$" + marks(",", ".")(w, f) }},
	"bars":               {separator: '|', above: "Exported by the desk\n", date: "Mon, 2 Jan 2006", number: marks("\u00a0", ",")},
	"workbook, wide":     {workbook: true, closes: "wide"},
}

func (f form) cell(text string) any {
	if d, err := time.Parse(time.DateOnly, text); err == nil && f.workbook {
		return d
	} else if err == nil {
		return d.Format(f.date)
	}
	switch m := decimal.FindStringSubmatch(text); {
	case m != nil && f.workbook:
		v, _ := strconv.ParseFloat(text, 64)
		return v
	case m != nil && f.number != nil:
		return f.number(m[1], m[2])
	}
	return text
}

func (f form) save(rows [][]string) (string, error) {
	var out bytes.Buffer
	book, w := excelize.NewFile(), csv.NewWriter(&out)
	w.Comma, w.UseCRLF = f.separator, true
	var err error
	for i := range rows {
		row := slices.Clone(rows[i])
		if f.reversed && i > 0 {
			row = slices.Clone(rows[len(rows)-i])
		}
		if f.reversed {
			slices.Reverse(row)
		}
		cells := make([]any, len(row))
		for j := range row {
			if i == 0 && f.heading != nil {
				row[j] = f.heading(row[j])
			}
			cells[j] = f.cell(row[j])
			row[j] = fmt.Sprint(cells[j])
		}
		if f.workbook {
			err = errors.Join(err, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+3), &cells))
		} else {
			err = errors.Join(err, w.Write(row))
		}
	}
	if f.workbook {
		err = errors.Join(err, book.Write(&out))
		return out.String(), err
	}
	if w.Flush(); f.encoding == nil {
		return f.above + out.String(), err
	}
	return f.encoding.NewEncoder().String(f.above + out.String())
}

// deskTables returns the desk's market data by file, with the closes laid out as asked.
func deskTables(t *testing.T, closes string) map[string][][]string {
	load := func(elem ...string) [][]string {
		data, err := os.ReadFile(testkit.MarketData(t, "snapshots", today.String(), filepath.Join(elem...)))
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		return rows
	}
	tables := map[string][][]string{"rates": load("daily-treasury-rates.csv")}
	wide, long := [][]string{}, [][]string{{"date", "ticker", "adj_close"}}
	for _, symbol := range []string{"AAPL", "F", "JPM", "MSFT", "NVDA", "XOM"} {
		history := load("history", symbol+".csv")
		tables["chains/"+symbol], tables["history/"+symbol] = load("chains-full", symbol+".csv"), history
		for i, row := range history {
			if i == len(wide) {
				wide = append(wide, []string{row[0]})
			}
			if wide[i] = append(wide[i], row[1]); i > 0 {
				long = append(long, []string{row[0], symbol, row[1]})
			}
		}
		wide[0][len(wide[0])-1] = symbol
	}
	tables["closes"] = map[string][][]string{"wide": wide, "long": long}[closes]
	return tables
}

func TestTheDeskGivesOneTotalInEveryForm(t *testing.T) {
	desk, err := config.Load(testkit.MarketData(t, "..", "desk", "pannier.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	desk.Price.Tolerance = 1e-2
	total := func(t *testing.T, s config.Settings) float64 {
		s.Ledger = t.TempDir()
		run, err := pipeline.Runner{Settings: s}.Run(t.Context(), today)
		if err != nil || run.Total.Priced != 4 {
			t.Fatalf("priced %d of 4: %v", run.Total.Priced, err)
		}
		return run.Total.Price
	}
	want := total(t, desk)
	for name, f := range forms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, files := t.TempDir(), map[string]string{}
			for name, rows := range deskTables(t, f.closes) {
				text, err := f.save(rows)
				if err != nil {
					t.Fatal(err)
				}
				files[name] = text
			}
			write(t, dir, files)
			s := desk
			s.Market.Chains, s.Market.History, s.Market.Rates = "chains/{symbol}", "history/{symbol}", "rates"
			if f.closes != "" {
				s.Market.History = "closes"
			}
			s.Market = s.Market.Resolve(dir)
			if got := total(t, s); got != want {
				t.Errorf("total %v, want %v", got, want)
			}
		})
	}
}
