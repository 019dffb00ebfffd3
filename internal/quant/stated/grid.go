package stated

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/smilefit"
	"github.com/pannier-go/pannier/market"
)

// A Point is one vol of a grid.
type Point struct {
	// Maturity is in years, and Strike and Forward are prices.
	Maturity, Strike, Forward, Vol float64
	// Place says where the vol is written, such as "line 4, 3M at 90%".
	Place string
}

// Fitted is the surface that is nearest to a grid.
type Fitted struct {
	Curve market.VolCurve
	// Smile is nil if no maturity has two different vols.
	Smile *market.Smile
	// Last is the grid's longest maturity, and Miss the largest gap between the surface and a stated vol.
	Last, Miss float64
	Findings   []market.Finding
}

const (
	// poorFit is the miss that earns a warning: half a vol point, which is about a broker's whole spread.
	poorFit = 0.005
	// farthest is the ratio to the forward past which a grid's nearest strike cannot be a price.
	farthest = 2.0
	mostVol  = 5.0
	// mostNamed bounds the arbitrages that a message spells out.
	mostNamed = 3
)

// A fit that followed a grid's rounding would have a rough local vol, so it is given that much slack.
// Whole vol points are likelier to be meant as they are, so the slack is at most mostSlack.
const mostSlack = 0.0005

// coarsestDigit is a whole vol point: 0.2 stands for 20%, and not for anything from 15% to 25%.
const coarsestDigit = 0.01

// Rounding returns half a unit of the last digit that any of the vols needs.
func Rounding(vols []float64) float64 {
	const noise = 1e-12 // of binary fractions
	unit := coarsestDigit
	for _, vol := range vols {
		for math.Abs(math.Remainder(vol, unit)) > noise {
			unit /= 10
		}
	}
	return unit / 2
}

// Grid fits a surface to the points, or refuses them. An arbitrage counts only if it remains when each vol may be
// off by rounding, or by the [Rounding] of the vols if that is more.
func Grid(points []Point, rounding float64, r Repair) (Fitted, error) {
	points, err := checked(points)
	if err != nil {
		return Fitted{}, err
	}
	vols := make([]smilefit.Point, len(points))
	figures := make([]float64, len(points))
	for i, p := range points {
		vols[i], figures[i] = smilefit.Point{Maturity: p.Maturity, K: p.moneyness(), Vol: p.Vol}, p.Vol
	}
	rounding = max(rounding, Rounding(figures))
	arbitrages := smilefit.Arbitrages(vols, rounding)
	if len(arbitrages) > 0 && !r.Allowed {
		return Fitted{}, r.refuse(fmt.Errorf("%s: correct the vols", describe(arbitrages, points)))
	}
	f := Fitted{Last: points[len(points)-1].Maturity}
	var misses []float64
	if f.Curve, f.Smile, misses, err = smilefit.Grid(vols, min(rounding, mostSlack)); err == nil {
		err = smile.Check(f.Smile)
	}
	if err != nil {
		return Fitted{}, fmt.Errorf("no surface can be fitted to it: %w", err)
	}
	worst := 0
	for i, miss := range misses {
		if math.Abs(miss) > f.Miss && (len(arbitrages) > 0 || points[i].hasWorth()) {
			worst, f.Miss = i, math.Abs(miss)
		}
	}
	p := points[worst]
	change := fmt.Sprintf("%.2f vol points, from %.2f%% to %.2f%% (%s)", 100*f.Miss, 100*p.Vol, 100*(p.Vol+misses[worst]), p.Place)
	switch {
	case len(arbitrages) > 0:
		f.Findings = append(f.Findings, warning(repairedCode, "the stated surface was repaired, since %s; the largest change is %s",
			describe(arbitrages, points), change))
	case f.Miss > poorFit:
		f.Findings = append(f.Findings, warning("poor-grid", "the fitted surface moves a stated vol by %s: "+
			"check that vol against its neighbours, or leave it out", change))
	case len(smilefit.Arbitrages(vols, 0)) > 0:
		f.Findings = append(f.Findings, note("surface-rounded", "as printed the vols hold an arbitrage, but rounding by %.2g vol points "+
			"explains it, so the fit smooths it away; the largest change is %s", 100*rounding, change))
	}
	return f, nil
}

// hasWorth is false for an option so far out of the money that it is worth under 1e-6 of the forward. The fit follows its vol only loosely.
func (p Point) hasWorth() bool {
	const mostDeviations = 4.5
	return math.Abs(p.moneyness()) <= mostDeviations*p.Vol*math.Sqrt(p.Maturity)
}

func (p Point) moneyness() float64 { return math.Log(p.Strike / p.Forward) }

// checked returns the points by maturity and strike, each once.
func checked(points []Point) ([]Point, error) {
	if len(points) == 0 {
		return nil, errors.New("it has no vols: give some, each with its maturity and strike")
	}
	if err := limit.GridVols.Check(int64(len(points))); err != nil {
		return nil, err
	}
	for _, p := range points {
		if err := p.check(); err != nil {
			return nil, fmt.Errorf("%s: %w", p.Place, err)
		}
	}
	nearest := slices.MinFunc(points, func(a, b Point) int { return cmp.Compare(math.Abs(a.moneyness()), math.Abs(b.moneyness())) })
	if math.Abs(nearest.moneyness()) > math.Log(farthest) {
		return nil, fmt.Errorf("no strike is near the forward: the nearest is %.6g against %.6g (%s): "+
			"give the strikes as prices of today's shares, and not as moneyness", nearest.Strike, nearest.Forward, nearest.Place)
	}
	order := func(a, b Point) int {
		return cmp.Or(cmp.Compare(a.Maturity, b.Maturity), cmp.Compare(a.Strike, b.Strike))
	}
	points = slices.SortedStableFunc(slices.Values(points), order)
	for i, p := range points[1:] {
		if before := points[i]; order(before, p) == 0 && before.Vol != p.Vol {
			return nil, fmt.Errorf("one maturity and strike has two vols, %s and %s: keep one", before, p)
		}
	}
	return slices.CompactFunc(points, func(a, b Point) bool { return order(a, b) == 0 }), nil
}

func (p Point) check() error {
	switch {
	case !(p.Maturity > 0 && p.Maturity <= float64(limit.Years.Max)):
		return fmt.Errorf("the maturity is %.6g years: it must be above 0 and at most %d", p.Maturity, limit.Years.Max)
	case !(p.Strike > 0) || math.IsInf(p.moneyness(), 0) || math.IsNaN(p.moneyness()):
		return fmt.Errorf("the strike is %v: it must be a price above 0", p.Strike)
	case !(p.Vol > 0):
		return fmt.Errorf("the vol is %v: it must be above 0, so leave out one that is not known", p.Vol)
	case p.Vol > mostVol:
		return fmt.Errorf("the vol, %v, is over %v: is it a percentage? Write 25%% as 0.25", p.Vol, mostVol)
	}
	return nil
}

func (p Point) String() string { return fmt.Sprintf("%.4g%% (%s)", 100*p.Vol, p.Place) }

var meanings = map[string]string{
	"spread":    "a call costs more at the higher strike, or a put at the lower",
	"butterfly": "the options' prices are not convex in the strike",
	"calendar":  "the total variance falls with maturity",
}

func describe(arbitrages []smilefit.Arbitrage, points []Point) string {
	var all []string
	for _, a := range arbitrages[:min(len(arbitrages), mostNamed)] {
		var vols []string
		for _, i := range a.Points {
			vols = append(vols, points[i].String())
		}
		all = append(all, fmt.Sprintf("%s make a %s arbitrage, in that %s", strings.Join(vols, " and "), a.Kind, meanings[a.Kind]))
	}
	if more := len(arbitrages) - len(all); more > 0 {
		all = append(all, fmt.Sprintf("and there are %d more", more))
	}
	return strings.Join(all, "; ")
}
