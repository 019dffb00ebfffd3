package calibrate

import (
	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
)

// GridBasis says what the strikes of a grid of vols are.
type GridBasis string

// The bases.
const (
	ByStrike  GridBasis = "strike"  // prices
	BySpot    GridBasis = "spot"    // shares of the spot: 0.9 is 90%
	ByForward GridBasis = "forward" // shares of the forward
)

// Grid is a table of European implied vols, such as a broker's.
type Grid struct {
	// Name says where it came from, for messages.
	Name string
	Vols []GridVol
	// Rounding is how far each vol may be off, if that is more than half a unit of the last digit that they need.
	// An arbitrage that rounding explains is smoothed away.
	Rounding float64
}

// GridVol is one vol of a [Grid].
type GridVol struct {
	// Maturity is in years, and Vol a fraction.
	Maturity, Strike, Vol float64
	// By says what Strike is. By default it is a price.
	By GridBasis
	// Place says where the vol is written, for messages.
	Place string
}

// WithGrid returns f with the vol curve and smile that are nearest to a grid, on f's own spot and dividends.
// Past the grid's last maturity the options' LongEnd applies. With an error, the Fit must not be priced on.
func (f Fit) WithGrid(grid Grid, rates market.RateCurve, o Options) (Fit, error) {
	s := o.Symbol(f.Asset.Symbol)
	f.shiftLongDividend(o.Shift.LongDividend) // before the fit, so that each vol stays at its strike
	points := make([]stated.Point, len(grid.Vols))
	for i, v := range grid.Vols {
		p := stated.Point{Maturity: v.Maturity, Strike: v.Strike, Vol: v.Vol, Place: v.Place}
		p.Forward = market.Model{Rate: rates}.Forward(f.Asset, v.Maturity)
		switch v.By {
		case BySpot:
			p.Strike *= f.Asset.Spot
		case ByForward:
			p.Strike *= p.Forward
		case ByStrike, "":
		default:
			err := f.fail("bad-surface", "%s: %s: the basis %q is not strike, spot or forward", grid.Name, v.Place, v.By)
			return f, err
		}
		points[i] = p
	}
	fitted, err := stated.Grid(points, grid.Rounding, s.repair())
	if err != nil {
		err = f.fail("bad-surface", "%s: %v", grid.Name, err)
		return f, err
	}
	f.Method, f.LastQuoted, f.Surface = Stated, fitted.Last, nil
	f.Asset.Vol = grade(fitted.Curve, fitted.Last, o.longVol(s), o.LongEnd.Years)
	if fitted.Smile != nil {
		f.takeSurface(Surface{Smile: *fitted.Smile, Source: FromGrid, Stated: statedVols(points)}, rates)
	}
	f.find(market.Note, "stated-surface", 0, "the surface is fitted to the %d vols of %s, out to %.2f years, and is within %.2f vol points of each that has any worth",
		len(points), grid.Name, fitted.Last, 100*fitted.Miss)
	for _, finding := range fitted.Findings {
		f.find(finding.Severity, finding.Code, 0, "%s: %s", grid.Name, finding.Message)
	}
	return f, nil
}
