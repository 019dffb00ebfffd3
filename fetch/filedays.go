package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// readDays reads the files of a path with {date} in it, from the need's date back to its first day.
// It passes over the days that a later day's files already cover, so a folder of snapshots costs one of them.
func (f *files) readDays(ctx context.Context, need Need) ([]Raw, error) {
	var all []Raw
	var absent error
	var size int64
	// Without a recent exchange rate the earlier ones are of no use.
	first := need.firstDay(need.Date)
	if need.Kind == FX {
		first = need.Date.AddDays(-f.options.FXAgeDays())
	}
	for one := need; one.Date >= first; one.Date-- {
		raws, err := f.readDay(ctx, one)
		if errors.Is(err, ErrMissing) {
			absent = cmp.Or(absent, err)
			continue
		}
		if err != nil {
			return nil, err
		}
		for _, raw := range raws {
			size += int64(len(raw.Data))
		}
		if err := limit.FileBytes.Check(size); err != nil {
			return nil, fmt.Errorf("the files from %s back to %s are together %w", all[0].Name, one.Date, err)
		}
		all = append(all, raws...)
		if covered, ok := f.firstCovered(one, raws); ok {
			one.Date, first = covered, need.firstDay(need.Date)
		}
	}
	if all == nil {
		return nil, absent
	}
	return all, nil
}

// firstCovered returns the first day for which the files of the need's date have its data. Their faults show when they are parsed.
func (f *files) firstCovered(need Need, raws []Raw) (market.Date, bool) {
	parser := NewParser(f.options)
	if need.Kind == FX {
		if h, _, err := parser.ExchangeRates(need, raws); err == nil {
			return h.Closes[0].Date, true
		}
	} else if history, _, err := parser.YieldHistory(need, raws); err == nil && !history[0].Date.IsZero() {
		return history[0].Date, true
	}
	return 0, false
}

// findPairs returns the files that a path with {symbol} in it has for pairs with the need's currency or the run's, however they are spelt.
func (f *files) findPairs(need Need) ([]string, error) {
	pattern := strings.ReplaceAll(f.options.FX, "{date}", need.Date.String())
	before, after, _ := strings.Cut(pattern, "{symbol}")
	dir, prefix := filepath.Split(before)
	suffix, _, _ := strings.Cut(filepath.ToSlash(after), "/")
	quote := strings.NewReplacer(`\*`, ".*?", `\{symbol\}`, ".*").Replace
	match, err := regexp.Compile("^" + quote(regexp.QuoteMeta(prefix)) + "(.+?)" + quote(regexp.QuoteMeta(suffix)) + `(?:\.gz)?$`)
	if err != nil {
		return nil, fmt.Errorf("market.fx: %w", err)
	}
	entries, err := os.ReadDir(filepath.Clean(dir))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	var paths []string
	for _, e := range entries {
		m := match.FindStringSubmatch(e.Name())
		if m == nil || !f.mayPrice(need, f.options.bookName(m[1])) {
			continue
		}
		found, err := matching(strings.ReplaceAll(pattern, "{symbol}", m[1]))
		if err != nil {
			return nil, err
		}
		paths = append(paths, found...)
	}
	if len(paths) == 0 {
		return nil, missing("there is no file %s for a pair such as %s: put it there, or correct market.fx",
			pattern, f.options.Currency+need.Symbol)
	}
	return slices.Compact(paths), nil
}

// mayPrice reports whether a file named for a pair, or for one currency, may give the need's rate or a leg of its cross.
func (f *files) mayPrice(need Need, name string) bool {
	pair, ok := exchange.ParsePair(name)
	if !ok {
		pair.Quote = name
	}
	return pair.Has(need.Symbol) || pair.Has(f.options.Currency)
}
