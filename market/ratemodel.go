package market

// ShortRate names the short rate's row in a [Correlation].
const ShortRate = "rate"

// RateModel is Hull and White's (1990) short rate, dr = (θ(t) − MeanReversion·r)dt + Vol·dW, with θ fitted to the zero curve.
type RateModel struct {
	// MeanReversion is yearly, and may be 0.
	MeanReversion float64 `json:"mean_reversion"`
	// Vol is in units of the rate: 0.008 is 80 basis points a year.
	Vol float64 `json:"vol"`
}
