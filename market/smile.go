package market

// Smile says how an asset's implied vol varies with the strike, around its vol curve. It is
// either SSVI, by Rho, Eta and Gamma, or fitted, by Slices. The zero value is flat.
type Smile struct {
	// Rho is SSVI's tilt, between -1 and 1. It is negative where low strikes have the higher vols.
	Rho float64 `json:"rho,omitempty"`
	// Eta is SSVI's strength: 0 is flat, and eta × (1 + |rho|) may be at most 2.
	Eta float64 `json:"eta,omitempty"`
	// Gamma says how fast SSVI's skew fades with maturity. It is above 0 and at most 0.5.
	Gamma float64 `json:"gamma,omitempty"`
	// Slices are those of a fitted smile, by rising maturity.
	Slices []SmileSlice `json:"slices,omitempty"`
	// Shift is ln(the spot / the spot at which the smile was made), for a smile that is kept in
	// strike while the spot moves. The vol curve is then that at the old forwards.
	Shift float64 `json:"shift,omitempty"`
}

// SmileSlice is the distribution of an asset's price at one maturity, but for its width, which the vol curve gives.
type SmileSlice struct {
	// Maturity is in years.
	Maturity float64 `json:"maturity"`
	// Level is the slice's at-the-forward vol over the vol curve's, which was fitted apart from it. 0 stands for 1.
	Level float64 `json:"level,omitempty"`
	// Shape holds the coefficients of a quadratic B-spline, at even steps of the normal score from -5 to 5. The
	// spline is in proportion to the slope of the log price's quantile in that score. For a lognormal price it is flat.
	Shape []float64 `json:"shape"`
}
