package fetch

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strconv"

	"github.com/pannier-go/pannier/fetch/internal/web"
)

// treasury serves the US Treasury's daily par yields, which come a year at a time.
type treasury struct {
	options Options
	client  *web.Client
}

func (treasury) Name() string { return sourceTreasury }

func (t treasury) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	if !need.isCurve() {
		return nil, missing("the Treasury gives no %s", need.Kind)
	}
	if need.Kind == RateHistory {
		return t.years(ctx, need.firstDay(need.Date).Time().Year(), need.Date.Time().Year())
	}
	year := need.Date.Time().Year()
	raws, err := t.year(ctx, year)
	if lastYearServes := need.Date.AddDays(-t.options.curveOptions(need.Symbol).MaxRateAgeDays).Time().Year() < year; !lastYearServes {
		return raws, err
	}
	// Early in January the year may have no row yet.
	if errors.Is(err, ErrMissing) {
		return t.year(ctx, year-1)
	}
	if err != nil {
		return raws, err
	}
	if _, _, err := NewParser(t.options).Yields(need, raws); !errors.Is(err, ErrMissing) {
		return raws, nil
	}
	before, err := t.year(ctx, year-1)
	return append(raws, before...), err
}

// years returns the files of the years that have any, the last first.
func (t treasury) years(ctx context.Context, first, last int) (all []Raw, absent error) {
	const firstYear = 1990 // of the Treasury's daily curve
	for year := last; year >= min(max(first, firstYear), last); year-- {
		raws, err := t.year(ctx, year)
		switch {
		case errors.Is(err, ErrMissing):
			absent = cmp.Or(absent, err)
		case err != nil:
			return append(all, raws...), err
		default:
			all = append(all, raws...)
		}
	}
	if all == nil {
		return nil, absent
	}
	return all, nil
}

func (t treasury) year(ctx context.Context, year int) ([]Raw, error) {
	y := strconv.Itoa(year)
	u := web.Join(validURL(t.options.Live.TreasuryURL), "daily-treasury-rates.csv/"+y+"/all",
		url.Values{"type": {"daily_treasury_yield_curve"}, "field_tdr_date_value": {y}, "page": {""}, "_format": {"csv"}})
	return curveRequest{url: u, publisher: "the Treasury", period: y, setting: "treasury_url"}.send(ctx, t.client)
}
