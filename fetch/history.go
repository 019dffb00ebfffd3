package fetch

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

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
	findings parse.Findings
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
	line  int32 // so that a file at the limit of rows fits in memory
	clock timeOfDay
}

// History reads the need's closes, up to its date, from a table, records in JSON or a
// vendor's reply. Vendors restate old closes, so exactly one raw may hold the symbol.
// Traded is as it was on the day, and Adjusted is per share of the last close.
func (p *Parser) History(need Need, raws []Raw) (market.History, []market.Finding, error) {
	var found parse.Findings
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
	unit, per, err := p.options.priceUnit(need.Symbol, s.currency, &found)
	if err != nil {
		return market.History{}, nil, fmt.Errorf("%s: %w", name, err)
	}
	h.Currency = unit
	if per != 1 {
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
	return h, found.About(need.Symbol), nil
}

func (p *Parser) readCloses(raw Raw, valuation market.Date) (_ *closeFile, err error) {
	if raw.Data, err = table.Decompress(raw.Name, raw.Data); err != nil {
		return nil, err
	}
	text, isJSON := jsonText(raw.Data)
	if !isJSON {
		return readCloseTable(table.Bytes(raw.Name, raw.Data), valuation, p.options)
	}
	file, errReply := replyCloses(raw, valuation)
	if errReply == nil && len(file.symbols) > 0 && len(file.bySym[file.symbols[0]].closes) > 0 {
		return file, nil
	}
	records, err := closeRecords(raw.Name, text, p.options)
	if errors.Is(err, errVendorReply) {
		return file, errReply
	}
	if err != nil {
		return nil, err
	}
	return readCloseTable(table.Bytes(recordsName(raw.Name), records), valuation, p.options)
}

// replyCloses reads JSON as a vendor's reply.
func replyCloses(raw Raw, valuation market.Date) (*closeFile, error) {
	bodies, err := decodeBodies(raw)
	if err != nil {
		return nil, err
	}
	file := newCloseFile()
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

// checkWeekdays spots dates that are a day early, as local midnights east of Greenwich are once written in UTC.
func checkWeekdays(closes []market.Close, found *parse.Findings) {
	var on [7]int
	for _, c := range closes {
		on[c.Date.Time().Weekday()]++
	}
	if on[time.Sunday] > 1 && on[time.Friday]+on[time.Saturday] == 0 {
		found.Add(market.Warning, "shifted-dates",
			"there are closes on Sundays and none on Fridays, so the dates may be a day early; write them in the exchange's time zone")
	}
}
