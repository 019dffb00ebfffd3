package stages

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// laterCloses is what a later source gave for a history with holes.
type laterCloses struct {
	Source  string         `json:"source"`
	History market.History `json:"history"`
}

// laterClosesFile holds them in a snapshot, beside the download that they fill. A folder may hold
// only one download of a symbol, so they are saved as they were read, under a key that the parser passes over.
type laterClosesFile struct {
	Later *laterCloses `json:"pannier_later_closes"`
}

// file returns the file to save. Its number keeps the sources in their order.
func (l laterCloses) file(number int) (fetch.Raw, error) {
	data, err := json.Marshal(laterClosesFile{&l})
	return fetch.Raw{Name: fmt.Sprintf("later-%03d-%s.json", number, display.FileName(l.Source)), Data: data}, err
}

// savedLaterCloses returns those of a symbol that a snapshot's files hold.
func savedLaterCloses(raws []fetch.Raw, symbol string) (saved []laterCloses) {
	for _, raw := range raws {
		var file laterClosesFile
		if !bytes.Contains(raw.Data[:min(len(raw.Data), 64)], []byte("pannier_later_closes")) || json.Unmarshal(raw.Data, &file) != nil {
			continue
		}
		if file.Later != nil && file.Later.History.Symbol == symbol {
			saved = append(saved, *file.Later)
		}
	}
	return saved
}

// fill asks the later sources, in order, for the trading days that the history found lacks. Their replies are stored like any
// other. A stored run has only the sources that it asked, so one that filled nothing replays as it ran.
func (s *search) fill(ctx context.Context, g Gatherer, parser *fetch.Parser, need fetch.Need, later []fetch.Source) error {
	found := s.found
	if len(later)+len(found.saved) == 0 {
		return nil
	}
	exchange, err := calendar.New(g.Settings.Calendar)
	if err != nil {
		return err
	}
	days := exchange.Of(need.Symbol).TradingDays(max(need.From, found.history.Closes[0].Date), need.Date)
	for _, l := range found.saved {
		found.fillFrom(l, days)
	}
	for _, source := range later {
		if len(holesIn(found.history, days)) == 0 {
			break
		}
		other, err := s.ask(ctx, g, parser, need, source)
		if err != nil {
			return err
		}
		if other.err != nil {
			found.report(market.Note, "holes-unfilled", "some trading days have no close, and %s gave none: %v", other.source, other.err)
			continue
		}
		// Its own snapshot's closes come after it, as they did when that was taken.
		for _, l := range append([]laterCloses{{other.source, other.history}}, other.saved...) {
			if found.fillFrom(l, days) {
				found.later = append(found.later, l)
			}
		}
	}
	return nil
}

// fillFrom reports whether l had a close for any hole.
func (r *reading) fillFrom(l laterCloses, days []market.Date) bool {
	history, filled, refused := fillHoles(r.history, l.History, days)
	r.history = history
	if len(filled) > 0 {
		r.report(market.Warning, "holes-filled", "there was no close for %s; that of %s is used, scaled to join the days beside it",
			someDays(filled), l.Source)
	}
	if len(refused) > 0 {
		r.report(market.Warning, "holes-refused", "there is no close for %s; that of %s is not used, since the two sources "+
			"cannot be matched on the days beside it: check both there", someDays(refused), l.Source)
	}
	return len(filled)+len(refused) > 0
}

func (r *reading) report(severity market.Severity, code, format string, args ...any) {
	finding := market.Finding{Stage: "fetch", Severity: severity, Code: code, Symbol: r.history.Symbol, Message: fmt.Sprintf(format, args...)}
	r.findings = append(slices.Clip(r.findings), finding)
}

func someDays(days []market.Date) string {
	if len(days) == 1 {
		return days[0].String()
	}
	return fmt.Sprintf("%d trading days from %s to %s", len(days), days[0], days[len(days)-1])
}
