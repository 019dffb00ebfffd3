package stages

import (
	"bytes"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/market"
)

// layout says where in a snapshot each need's files go, and under what names.
type layout struct {
	dir     string
	options fetch.Options
	needs   []fetch.Need
	// shared marks the kinds whose files serve every symbol, and are saved once.
	shared map[fetch.Kind]bool
}

func newLayout(dir string, o fetch.Options, q Quotes, needs []fetch.Need, raws map[fetch.Need][]fetch.Raw) layout {
	l := layout{dir, o, needs, map[fetch.Kind]bool{}}
	for _, kind := range []fetch.Kind{fetch.Chains, fetch.History, fetch.FX} {
		of := l.needsOf(kind)
		same := !slices.ContainsFunc(of, func(n fetch.Need) bool {
			return !slices.EqualFunc(raws[n], raws[of[0]], func(a, b fetch.Raw) bool { return a.Name == b.Name })
		})
		// One currency alone does not show whether its files would serve another, so the source decides.
		table := kind == fetch.FX && len(of) == 1 && q.From[of[0]] != "yahoo" && !strings.Contains(o.FX, "{symbol}")
		l.shared[kind] = same && len(of) > 1 || table
	}
	for _, later := range q.later {
		l.shared[fetch.History] = l.shared[fetch.History] && len(later) == 0
	}
	return l
}

func (l layout) needsOf(kind fetch.Kind) []fetch.Need {
	return slices.DeleteFunc(slices.Clone(l.needs), func(n fetch.Need) bool { return n.Kind != kind })
}

func isCurve(kind fetch.Kind) bool { return kind == fetch.Rates || kind == fetch.RateHistory }

// path returns a folder, or its pattern. A curve's past lies with the curve.
func (l layout) path(date string, kind fetch.Kind, symbol string) string {
	switch {
	case isCurve(kind) && symbol == "":
		return filepath.Join(l.dir, date, string(fetch.Rates))
	case isCurve(kind):
		return filepath.Join(l.dir, date, "currencies", symbol)
	case l.shared[kind]:
		symbol = ""
	}
	return filepath.Join(l.dir, date, string(kind), symbol)
}

func (l layout) folder(n fetch.Need) string {
	return l.path(n.Date.String(), n.Kind, display.FileName(n.Symbol))
}

// settings returns the settings that read the snapshot.
func (l layout) settings() Settings {
	s := Settings{
		Source: "files", Rates: l.path("{date}", fetch.Rates, ""),
		Chains: l.path("{date}", fetch.Chains, "{symbol}"), History: l.path("{date}", fetch.History, "{symbol}"),
		Currencies: slices.Clone(l.options.Currencies),
	}
	if len(l.needsOf(fetch.FX)) > 0 {
		s.FX = l.path("{date}", fetch.FX, "{symbol}")
	}
	for _, code := range l.options.Foreign() {
		for _, i := range curveEntries(s.Currencies, code) {
			c := &s.Currencies[i]
			c.Rates, c.Rate, c.Sources = l.path("{date}", fetch.Rates, code), nil, nil
		}
	}
	return s
}

// curveEntries returns which entries state a currency's curve, as those of pounds and pence both may, or else the first that could.
func curveEntries(entries []fetch.Currency, code string) []int {
	var all, stating []int
	for i, c := range entries {
		if major, _ := market.Major(c.Code); major != code {
			continue
		}
		all = append(all, i)
		if !reflect.DeepEqual(c, fetch.Currency{Code: c.Code, Symbols: c.Symbols, AllowUnusualFX: c.AllowUnusualFX}) {
			stating = append(stating, i)
		}
	}
	if stating == nil {
		return all[:1]
	}
	return stating
}

// withPast returns the need whose files to save for n. Those of a curve's past hold the day's curve too, if one source gave both.
func (l layout) withPast(n fetch.Need, q Quotes) fetch.Need {
	for _, past := range l.needsOf(fetch.RateHistory) {
		if n.Kind == fetch.Rates && past.Symbol == n.Symbol && q.From[past] == q.From[n] {
			return past
		}
	}
	return n
}

var dayInPath = regexp.MustCompile(`.*(\d{4}-\d\d-\d\d)`)

// fileNames names each raw as a file: its own name if it is one, else its source and a number.
// Files from several folders also keep what their folders said of them: the day, or the pair of currencies.
func (l layout) fileNames(n fetch.Need, source string, raws []fetch.Raw) []fetch.Raw {
	fx := filepath.ToSlash(l.options.FX)
	byPair := n.Kind == fetch.FX && strings.Contains(fx+"/", "{symbol}/")
	spread := (n.Kind == fetch.FX || n.Kind == fetch.RateHistory) &&
		slices.ContainsFunc(raws, func(r fetch.Raw) bool { return filepath.Dir(r.Name) != filepath.Dir(raws[0].Name) })
	files := slices.Clone(raws)
	for i, raw := range raws {
		name := filepath.Base(raw.Name)
		switch {
		case source == "files":
			if byPair {
				name = "(" + filepath.Base(filepath.Dir(raw.Name)) + ") " + name
			}
			if day := dayInPath.FindStringSubmatch(filepath.Dir(raw.Name)); spread && day != nil {
				name = day[1] + " " + name
			}
		case bytes.HasPrefix(raw.Data, []byte("{")):
			name = fmt.Sprintf("%s-%03d.json", source, i+1)
		default:
			name = fmt.Sprintf("%s-%03d.csv", source, i+1)
		}
		files[i].Name = name
	}
	return files
}
