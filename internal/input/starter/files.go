package starter

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/pannier-go/pannier/internal/base/whole"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// File is a file's path, with slashes and relative to the set-up's folder, and its bytes.
type File struct {
	Name string
	Data []byte
}

// Market returns chains for the NYSE's trading days from first to last, and
// closes and par yields from 2024 to last, where [Settings] looks for them.
func Market(first, last market.Date) ([]File, error) {
	days, err := tradingDays(shares, last)
	if err != nil {
		return nil, err
	}
	return marketFiles(days, first), nil
}

// WideMarket returns the files of [Market] for [LastDay] on n shares that all differ, and their symbols.
func WideMarket(n int) (files []File, symbols []string, err error) {
	varied := variedShares(n)
	days, err := tradingDays(varied, LastDay)
	if err != nil {
		return nil, nil, err
	}
	for _, s := range varied {
		symbols = append(symbols, s.symbol)
	}
	return marketFiles(days, LastDay), symbols, nil
}

func tradingDays(shares []share, last market.Date) ([]day, error) {
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return nil, err
	}
	return walk(shares, last, nyse.IsTradingDay), nil
}

func historyName(symbol string) string { return "market/history/" + symbol + ".csv" }

func marketFiles(days []day, first market.Date) []File {
	files := []File{{"market/rates.csv", ratesCSV(days)}}
	for i, s := range days[0].shares {
		files = append(files, File{historyName(s.symbol), historyCSV(days, i)})
		for _, d := range days {
			if d.date >= first {
				files = append(files, File{fmt.Sprintf("market/chains/%s/%s.csv", d.date, s.symbol), chainCSV(d, i)})
			}
		}
	}
	return files
}

// Write saves files under dir. If any of them exists already it writes none.
func Write(dir string, files []File) error { return writeAnd(dir, files, func() error { return nil }) }

// writeAnd is Write, and then finish. Unless all of that succeeds it leaves no file, since part of a set-up would pass for the whole.
func writeAnd(dir string, files []File, finish func() error) (err error) {
	for _, f := range files {
		name := filepath.Join(dir, f.Name)
		if _, err := os.Lstat(name); err == nil {
			return fmt.Errorf("%s exists already and is left as it is: choose another folder", name)
		}
	}
	for _, f := range files {
		name := filepath.Join(dir, f.Name)
		done := whole.Unfinished(name)
		defer func() {
			if err != nil {
				_ = os.Remove(name) // it may never have been made
			}
			done()
		}()
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(name, f.Data, 0o666); err != nil {
			return err
		}
	}
	return finish()
}

func chainCSV(d day, i int) []byte {
	out := []byte("quote_date,expiration,option_type,strike,bid,ask,underlying_price\n")
	for _, q := range d.chain(i) {
		out = fmt.Appendf(out, "%s,%s,%s,%g,%.2f,%.2f,%.2f\n", d.date, q.Expiry, q.Right, q.Strike, q.Bid, q.Ask, d.spots[i])
	}
	return out
}

func historyCSV(days []day, i int) []byte {
	out := []byte("date,close,adj_close\n")
	for _, d := range days {
		adjusted := d.spots[i] * math.Exp(-d.shares[i].yield*d.date.YearsTo(days[len(days)-1].date))
		out = fmt.Appendf(out, "%s,%.2f,%.4f\n", d.date, d.spots[i], adjusted)
	}
	return out
}

// bondsCSV returns the closes of a fund of bonds, which earns its yield and loses its duration times each rise in that.
func bondsCSV(days []day, duration int) []byte {
	out, term, price := []byte("date,close,adj_close\n"), float64(duration), 100.0
	for i, d := range days {
		before := days[max(i-1, 0)]
		price *= math.Exp(before.parYield(term)*before.date.YearsTo(d.date) - term*(d.parYield(term)-before.parYield(term)))
		out = fmt.Appendf(out, "%s,%.4f,%.4f\n", d.date, price, price)
	}
	return out
}

func ratesCSV(days []day) []byte {
	var out bytes.Buffer
	out.WriteString("Date,1 Mo,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,20 Yr,30 Yr\n")
	for _, d := range days {
		out.WriteString(d.date.String())
		for _, t := range []float64{1.0 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30} {
			fmt.Fprintf(&out, ",%.2f", 100*d.parYield(t))
		}
		out.WriteByte('\n')
	}
	return out.Bytes()
}
