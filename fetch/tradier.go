package fetch

import (
	"context"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/tradier"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// tradierSource serves today's chains, and history up to any day.
type tradierSource struct {
	options Options
	now     func() time.Time
	client  *tradier.Client
}

func newTradier(o Options, now func() time.Time) tradierSource {
	return tradierSource{o, now, tradier.New(o.Live.client(), validURL(o.Live.tradierURL()), o.Live.TradierToken.bare())}
}

func (tradierSource) Name() string { return sourceTradier }

func (t tradierSource) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	now, symbol := t.now().In(newYork()), t.options.alias(need)
	today := market.DateOf(now)
	switch {
	case need.Kind != Chains && need.Kind != History || symbol == "":
		return nil, missing("Tradier gives only the chains and history of a symbol")
	case need.Kind == History:
		// The history runs to now whatever the date, since its closes are restated for every split since.
		replies, err := t.client.History(ctx, symbol, need.firstDay(today).Time(), lastFinalClose(now).Time())
		return rawsOf(replies), err
	case !calendar.ChainIsLive(need.Date, now):
		return nil, notToday(need, today)
	}
	chain, err := t.client.Chain(ctx, symbol)
	return chainRaws(chain, symbol, need.Date), err
}

// lastFinalClose returns the last day whose bar is finished. A bar does not say whether it is, and the sandbox runs 15 minutes late.
func lastFinalClose(now time.Time) market.Date {
	const delay = 15 * time.Minute
	today := calendar.NYSE().Today(now)
	if now.Before(calendar.NYSE().Close(today).Add(delay)) {
		return today - 1
	}
	return today
}
