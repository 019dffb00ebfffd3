// Package starter holds the files of a new set-up: commented settings, a book, a request
// and a synthetic market, whose every figure is a fixed function of the date. None is real.
package starter

import (
	"bytes"
	"embed"
	"text/template"

	"github.com/pannier-go/pannier/internal/input/schema"
	"github.com/pannier-go/pannier/market"
)

//go:embed files
var files embed.FS

// SettingsFile is the name of a set-up's settings, and the one that commands look for by default.
const SettingsFile = "pannier.yaml"

// blanks are what the templates fill in.
type blanks struct {
	Live                             bool
	Source, Tolerance                string
	Symbol                           string
	First, Last                      market.Date
	LastMonth, InOneYear, InTenYears market.Date
	// Bonds is the symbol of a bond fund of the given Duration, in a set-up with random rates.
	Bonds    string
	Duration int
}

// The standard errors asked for, as shares of the price. Under local vol nearly every contract is simulated in time steps.
const (
	usualTolerance = "1e-3"
	// quickTolerance is for the demo, which values its book many times over, and for a trial on a few policies.
	quickTolerance = "5e-3"
)

// Synthetic returns a set-up with made-up quotes, which runs as it is.
func Synthetic() ([]File, error) { return synthetic(blanks{Tolerance: usualTolerance}) }

// Demo is Synthetic with a looser tolerance.
func Demo() ([]File, error) { return synthetic(blanks{Tolerance: quickTolerance}) }

func synthetic(b blanks) ([]File, error) {
	b.Symbol, b.First, b.Last = Symbols()[0], FirstDay, LastDay
	own, err := fill("book.yaml", b)
	if err != nil {
		return nil, err
	}
	days, err := tradingDays(shares, LastDay)
	if err != nil {
		return nil, err
	}
	if b.Bonds != "" {
		own = append(own, File{historyName(b.Bonds), bondsCSV(days, b.Duration)})
	}
	return append(own, marketFiles(days, FirstDay)...), nil
}

// Live returns a set-up that fetches from source, which is yahoo or tradier, and the Treasury, with trades dated from today.
func Live(source string, today market.Date) ([]File, error) {
	return fill("live-book.yaml.tmpl", blanks{
		Live: true, Source: source, Tolerance: usualTolerance, Symbol: "AAPL",
		LastMonth: today.AddMonths(-1), InOneYear: today.AddMonths(12), InTenYears: today.AddMonths(119),
	})
}

func fill(book string, b blanks) ([]File, error) {
	templates, err := template.ParseFS(files, "files/*")
	if err != nil {
		return nil, err
	}
	var out []File
	for _, f := range []struct{ name, from string }{{SettingsFile, "pannier.yaml.tmpl"}, {"book.yaml", book}, {"request.yaml", "request.yaml"}} {
		var text bytes.Buffer
		if err := templates.ExecuteTemplate(&text, f.from, b); err != nil {
			return nil, err
		}
		out = append(out, File{Name: f.name, Data: text.Bytes()})
	}
	for _, name := range schema.Names {
		text, err := schema.Get(name)
		if err != nil {
			return nil, err
		}
		out = append(out, File{Name: "schemas/" + name + ".json", Data: text})
	}
	return out, nil
}
