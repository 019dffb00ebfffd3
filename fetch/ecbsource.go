package fetch

import (
	"context"
	"net/url"

	"github.com/pannier-go/pannier/fetch/internal/web"
)

// ecbSpotRates is the key of the ECB's zero curve of AAA-rated euro area government bonds, from its shortest maturity to its longest.
const ecbSpotRates = "B.U2.EUR.4F.G_N_A.SV_C_YM." +
	"SR_3M+SR_6M+SR_9M+SR_1Y+SR_2Y+SR_3Y+SR_4Y+SR_5Y+SR_6Y+SR_7Y+SR_8Y+SR_9Y+SR_10Y+SR_12Y+SR_15Y+SR_20Y+SR_25Y+SR_30Y"

// ecbSource serves the European Central Bank's curves of the days that may stand for a need's date.
type ecbSource struct {
	options Options
	client  *web.Client
}

func newECB(o Options) ecbSource { return ecbSource{o, o.Live.client()} }

func (ecbSource) Name() string { return sourceECB }

func (e ecbSource) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	if need.Kind != Rates {
		return nil, missing("the ECB gives no %s", need.Kind)
	}
	// A week more shows how old the last curve is when it is too old, and gives the day before it when it is not.
	const margin = 7
	from := need.Date.AddDays(-e.options.MaxRateAgeDays - margin)
	u := web.Join(validURL(e.options.Live.ecbURL()), "service/data/YC/"+ecbSpotRates,
		url.Values{"format": {"csvdata"}, "detail": {"dataonly"}, "startPeriod": {from.String()}, "endPeriod": {need.Date.String()}})
	period := from.String() + " to " + need.Date.String()
	return curveRequest{url: u, publisher: "the ECB", period: period, setting: "ecb_url"}.send(ctx, e.client)
}
