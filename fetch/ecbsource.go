package fetch

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/market"
)

// ecbSpotRates is the key of the ECB's zero curve of AAA-rated euro area government bonds, from its shortest maturity to its longest.
const ecbSpotRates = "B.U2.EUR.4F.G_N_A.SV_C_YM." +
	"SR_3M+SR_6M+SR_9M+SR_1Y+SR_2Y+SR_3Y+SR_4Y+SR_5Y+SR_6Y+SR_7Y+SR_8Y+SR_9Y+SR_10Y+SR_12Y+SR_15Y+SR_20Y+SR_25Y+SR_30Y"

// ecbSource serves the European Central Bank's curves and reference exchange rates.
type ecbSource struct {
	options Options
	client  *web.Client

	// replies holds the exchange rates by their address, since one reply serves every currency.
	mu      sync.Mutex
	replies map[string][]Raw
}

func newECB(o Options) *ecbSource {
	return &ecbSource{options: o, client: o.Live.client(), replies: map[string][]Raw{}}
}

func (*ecbSource) Name() string { return sourceECB }

func (e *ecbSource) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	// A week more shows how old the last figure is when it is too old, and gives the day before it when it is not.
	const margin = 7
	if need.Kind == FX {
		return e.exchangeRates(ctx, need, min(need.firstDay(need.Date), need.Date.AddDays(-e.options.FXAgeDays()-margin)))
	}
	if !need.isCurve() {
		return nil, missing("the ECB gives no %s", need.Kind)
	}
	from := need.Date.AddDays(-e.options.curveOptions(need.Symbol).MaxRateAgeDays - margin)
	if need.Kind == RateHistory {
		from = min(from, need.firstDay(need.Date))
	}
	return e.request("YC/"+ecbSpotRates, from, need.Date).send(ctx, e.client)
}

// exchangeRates asks for the daily reference rates of all the currencies of the settings.
func (e *ecbSource) exchangeRates(ctx context.Context, need Need, from market.Date) ([]Raw, error) {
	code, _ := market.Major(need.Symbol)
	if !exchange.IsCode(code) {
		return nil, missing("%.60q is not a currency's ISO code", need.Symbol)
	}
	codes := slices.DeleteFunc(append(e.options.Foreign(), e.options.Currency, code), func(code string) bool { return code == "EUR" })
	slices.Sort(codes)
	request := e.request("EXR/D."+strings.Join(slices.Compact(codes), "+")+".EUR.SP00.A", from, need.Date)
	e.mu.Lock()
	defer e.mu.Unlock()
	if raws, ok := e.replies[request.url.String()]; ok {
		return slices.Clone(raws), nil
	}
	raws, err := request.send(ctx, e.client)
	if err == nil {
		e.replies[request.url.String()] = slices.Clone(raws)
	}
	return raws, err
}

func (e *ecbSource) request(key string, from, to market.Date) curveRequest {
	u := web.Join(validURL(e.options.Live.ecbURL()), "service/data/"+key,
		url.Values{"format": {"csvdata"}, "detail": {"dataonly"}, "startPeriod": {from.String()}, "endPeriod": {to.String()}})
	return curveRequest{url: u, publisher: "the ECB", period: from.String() + " to " + to.String(), setting: "ecb_url"}
}
