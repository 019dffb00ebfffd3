// Package reference reads the cases under testdata/reference, whose prices were computed apart from Pannier.
package reference

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// A Case is one trade of a request, with its known price.
type Case struct {
	// File is the request's name without its extension, and Text its content.
	File     string
	Text     []byte
	Request  book.Request
	Trade    book.Trade
	Contract price.Contract
	// Uncertainty is that of Price.
	Price, Uncertainty float64
	// Published is the figure in print, if there is one.
	Published string
}

// Read returns the cases that a folder's expected.csv lists, in its order.
func Read(folder string) ([]Case, error) {
	rows, err := Rows(folder, "expected.csv")
	if err != nil {
		return nil, err
	}
	cases := make([]Case, len(rows))
	for i, row := range rows {
		if cases[i], err = read(folder, row); err != nil {
			return nil, fmt.Errorf("%s/expected.csv, line %d: %w", folder, i+2, err)
		}
	}
	return cases, nil
}

// Rows returns a CSV file's rows below its heading.
func Rows(path ...string) ([][]string, error) {
	data, err := os.ReadFile(testkit.Root(append([]string{"testdata", "reference"}, path...)...))
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	return rows[min(1, len(rows)):], err
}

func read(folder string, row []string) (c Case, err error) {
	c.File, c.Published = strings.TrimSuffix(row[0], ".json"), row[5]
	if c.Text, err = os.ReadFile(testkit.Root("testdata", "reference", folder, row[0])); err != nil {
		return c, err
	}
	if c.Request, err = book.ParseRequest(row[0], c.Text); err != nil {
		return c, err
	}
	at := slices.IndexFunc(c.Request.Trades, func(t book.Trade) bool { return t.ID == row[1] })
	if at < 0 {
		return c, fmt.Errorf("%s has no trade %q", row[0], row[1])
	}
	c.Trade = c.Request.Trades[at]
	resolved, err := resolve.Trade(c.Trade, resolve.MarketOf(c.Request))
	if err != nil {
		return c, err
	}
	c.Contract = resolved.Contract
	if c.Price, err = strconv.ParseFloat(row[2], 64); err != nil {
		return c, err
	}
	c.Uncertainty, err = strconv.ParseFloat(row[3], 64)
	return c, err
}

// Agrees reports whether e is within four joint standard errors of the known price, beyond rounding.
func (c Case) Agrees(e price.Estimate) bool {
	return math.Abs(e.Value-c.Price) <= 4*math.Hypot(e.StdErr(), c.Uncertainty)+1e-9*math.Abs(c.Contract.Strike)
}
