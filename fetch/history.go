package fetch

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// closeFile holds one file's series up to the valuation date. A file of one
// series that names no symbol has it under "".
type closeFile struct {
	symbols []string // in the file's order
	bySym   map[string]*series
}

func (f *closeFile) series(symbol string) *series {
	s := f.bySym[symbol]
	if s == nil {
		s = &series{}
		f.symbols, f.bySym[symbol] = append(f.symbols, symbol), s
	}
	return s
}

// find returns the series of a symbol, however the file punctuates it.
func (f *closeFile) find(symbol string) *series {
	if s := f.bySym[symbol]; s != nil {
		return s
	}
	wanted := ticker(symbol)
	if i := slices.IndexFunc(f.symbols, func(s string) bool { return s != "" && ticker(s) == wanted }); i >= 0 {
		return f.bySym[f.symbols[i]]
	}
	return nil
}

// series is one symbol's closes as a file holds them.
type series struct {
	closes []closeAt
	// later holds the closes after the valuation date. They only tell how the file treats a split.
	later []market.Close
	// downloaded is the day to which the file is restated, if it says.
	downloaded market.Date
	currency   string
	// splits holds those after the valuation date too, since restated closes need them undone.
	splits    []market.Split
	dividends []market.Dividend
	// restated is set if Traded and the dividends may be per share after every split.
	restated bool
	findings findings
	err      error // the first bad row
}

// end returns the day of the download, or the last day after the valuation date that the file lists.
func (s *series) end() market.Date {
	end := s.downloaded
	for _, c := range s.later {
		end = max(end, c.Date)
	}
	return end
}

type closeAt struct {
	market.Close
	line int
}

// History reads the need's closes, up to its date, from a table or from Yahoo's
// chart. Vendors restate old closes, so exactly one raw may hold the symbol.
// Traded is as it was on the day, and Adjusted is per share of the last close.
func (p *Parser) History(need Need, raws []Raw) (market.History, []market.Finding, error) {
	var found findings
	s, name, err := p.findSeries(need, raws, &found)
	if err != nil {
		return market.History{}, nil, err
	}
	if s.err != nil {
		return market.History{}, nil, s.err
	}
	found = append(found, s.findings...)
	h := market.History{Symbol: need.Symbol}
	if h.Closes, err = inOrder(s.closes, &found); err != nil {
		return market.History{}, nil, fmt.Errorf("%s, %w", name, err)
	}
	if len(h.Closes) == 0 {
		return market.History{}, nil, missing("%s has no closes of %s up to %s: supply them", name, need.Symbol, need.Date)
	}
	if end := s.end(); end > h.Closes[len(h.Closes)-1].Date {
		h.Until = end
	}
	checkWeekdays(h.Closes, &found)
	settleEvents(&h, s, p.splits, need.Date, &found)
	code, per := majorUnit(s.currency)
	h.Currency = code
	if per != 1 {
		found.add(market.Note, "minor-units", minorUnits, s.currency, per, code)
		for i := range h.Closes {
			h.Closes[i].Adjusted /= per
			h.Closes[i].Traded /= per
		}
		for i := range h.Dividends {
			h.Dividends[i].Amount /= per
		}
	}
	if slices.ContainsFunc(h.Closes, func(c market.Close) bool { return !(c.Adjusted+c.Traded < math.Inf(1)) }) ||
		slices.ContainsFunc(h.Dividends, func(d market.Dividend) bool { return !(d.Amount < math.Inf(1)) }) ||
		slices.ContainsFunc(h.Splits, func(s market.Split) bool { return !(s.Ratio < math.Inf(1)) }) {
		return market.History{}, nil, fmt.Errorf("%s: the prices or splits of %s are absurdly large: correct them", name, need.Symbol)
	}
	return h, found.about(need.Symbol), nil
}

func (p *Parser) findSeries(need Need, raws []Raw, found *findings) (mine *series, name string, err error) {
	var others []string
	for _, raw := range raws {
		file, err := p.closes.get(raw, need.Date, p.readCloses)
		if err != nil {
			return nil, "", err
		}
		s := cmp.Or(file.find(p.options.alias(need)), file.find(need.Symbol))
		if unnamed := file.bySym[""]; s == nil && unnamed != nil {
			if own := p.ownFile(need, raw); own {
				s = unnamed
			} else if len(raws) == 1 {
				s = unnamed
				found.add(market.Warning, "unnamed-file", unnamedFile, History)
			}
		}
		switch {
		case s == nil:
			others = append(others, file.symbols...)
		case mine != nil:
			return nil, "", fmt.Errorf("%s and %s both hold closes of %s, and vendors restate old closes: keep one download", name, raw.Name, need.Symbol)
		default:
			mine, name = s, raw.Name
		}
	}
	if others = slices.DeleteFunc(others, func(s string) bool { return s == "" }); mine == nil && len(others) > 0 {
		return nil, "", missing("%s has closes of %s, not of %s: add it, give its name there in market.aliases, or name the close column in market.columns", origin(raws), table.List(others), need.Symbol)
	}
	if mine == nil {
		return nil, "", missing("%s has no closes of %s: supply them", origin(raws), need.Symbol)
	}
	return mine, name, nil
}

func (p *Parser) readCloses(raw Raw, valuation market.Date) (*closeFile, error) {
	file := &closeFile{bySym: map[string]*series{}}
	bodies, isJSON, err := decodeBodies(raw)
	if err != nil {
		return nil, err
	}
	if !isJSON {
		return file, readCloseTable(file, raw, valuation, p.options)
	}
	for _, b := range bodies {
		if err := cmp.Or(b.addSeries(file, valuation), limit.Symbols.Check(int64(len(file.symbols)))); err != nil {
			return nil, fmt.Errorf("%s: %w", raw.Name, err)
		}
	}
	for _, s := range file.bySym {
		if s.err != nil {
			s.err = fmt.Errorf("%s: %w", raw.Name, s.err)
		}
	}
	return file, nil
}

// inOrder returns one close a day, oldest first.
func inOrder(rows []closeAt, found *findings) ([]market.Close, error) {
	rows = slices.Clone(rows)
	slices.SortFunc(rows, func(a, b closeAt) int { return cmp.Or(cmp.Compare(a.Date, b.Date), cmp.Compare(a.line, b.line)) })
	closes := make([]market.Close, 0, len(rows))
	for i, row := range rows {
		switch {
		case i == 0 || rows[i-1].Date != row.Date:
			closes = append(closes, row.Close)
		case rows[i-1].Close != row.Close:
			return nil, fmt.Errorf("lines %d and %d: two different closes on %s: keep one", rows[i-1].line, row.line, row.Date)
		}
	}
	if repeats := len(rows) - len(closes); repeats > 0 {
		found.add(market.Note, "repeated-closes", "%d repeated rows were read once", repeats)
	}
	return closes, nil
}

// checkWeekdays spots dates that are a day early, as local midnights east of Greenwich are once written in UTC.
func checkWeekdays(closes []market.Close, found *findings) {
	var on [7]int
	for _, c := range closes {
		on[c.Date.Time().Weekday()]++
	}
	if on[time.Sunday] > 1 && on[time.Friday]+on[time.Saturday] == 0 {
		found.add(market.Warning, "shifted-dates", "there are closes on Sundays and none on Fridays, so the dates may be a day early; write them in the exchange's time zone")
	}
}
