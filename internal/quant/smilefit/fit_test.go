package smilefit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

const halfSpread = 0.004

// quoted returns a surface's quotes out to reach deviations, whose middles are off by up to noise half spreads.
func quoted(truth *smile.Surface, maturities []float64, reach, noise float64, seed uint64) (expiries []Expiry) {
	r := rand.New(rand.NewPCG(seed, 0))
	for _, t := range maturities {
		e := Expiry{Maturity: t, Vol: truth.ATM.Vol(t)}
		for x := -reach; x <= reach; x += 0.125 {
			k := x * e.Vol * math.Sqrt(t)
			middle := truth.Vol(t, k) + noise*halfSpread*(2*r.Float64()-1)
			e.Quotes = append(e.Quotes, Quote{k, middle - halfSpread, middle + halfSpread})
		}
		expiries = append(expiries, e)
	}
	return expiries
}

func fitted(t *testing.T, expiries []Expiry) *smile.Surface {
	t.Helper()
	curve, s, err := Fit(expiries)
	if err != nil {
		t.Fatal(err)
	}
	return smile.New(market.Asset{Vol: curve, Smile: s}, math.Inf(1))
}

func outside(s *smile.Surface, expiries []Expiry) (count int) {
	for _, e := range expiries {
		for _, q := range e.Quotes {
			if vol := s.Vol(e.Maturity, q.K); vol < q.Bid || vol > q.Ask {
				count++
			}
		}
	}
	return count
}

// localVols returns those within so many deviations of the forward.
func localVols(s *smile.Surface, t, reach float64) []float64 {
	var ks []float64
	for x := -reach; x <= reach; x += 0.125 {
		ks = append(ks, x*math.Sqrt(s.ATM.Variance(t)))
	}
	return s.LocalVols(t, ks)
}

var (
	index = ssvi(0.2, -0.7, 1.1, 0.45)
	weeks = []float64{0.2, 0.22, 0.24, 0.26, 0.5, 1}
)

func TestNoiseInTheQuotesStaysOutOfTheLocalVols(t *testing.T) {
	expiries := quoted(index, weeks, 3, 0.9, 1)
	s := fitted(t, expiries)
	var squares, count float64
	for _, years := range []float64{0.1, 0.21, 0.23, 0.25, 0.4, 0.7} {
		want := localVols(index, years, 2)
		for i, got := range localVols(s, years, 2) {
			squares, count = squares+math.Pow(math.Log(got/want[i]), 2), count+1
		}
	}
	miss, missed := math.Sqrt(squares/count), outside(s, expiries)
	t.Logf("local vols are out by %.1f%%, and %d quotes are missed", 100*miss, missed)
	if miss > 0.04 || missed > 2 {
		t.Error("that is too much")
	}
}

func TestALoneNoisyExpiryHasASmoothLocalVol(t *testing.T) {
	vols := localVols(fitted(t, quoted(ssvi(0.2, 0, 0, 0), []float64{1}, 3, 0.9, 2)), 0.5, 2)
	worst := 0.0
	for i := 2; i < len(vols); i++ {
		worst = max(worst, math.Abs(math.Log(vols[i-2]*vols[i]/(vols[i-1]*vols[i-1]))))
	}
	if !(worst < 0.004) {
		t.Errorf("the local vol has a kink of %.4f", worst)
	}
}

func TestAStaleQuotePullsLittle(t *testing.T) {
	expiries := quoted(index, weeks, 3, 0, 1)
	q := &expiries[4].Quotes[10]
	q.Bid, q.Ask = q.Bid+0.05, q.Ask+0.05
	if missed := outside(fitted(t, expiries), expiries); missed != 1 {
		t.Errorf("%d quotes are missed", missed)
	}
}

func TestAThinExpiryTakesItsNeighboursShape(t *testing.T) {
	expiries := quoted(index, []float64{0.25, 0.5, 1}, 3, 0, 1)
	expiries[1].Quotes = expiries[1].Quotes[24:25]
	s := fitted(t, expiries)
	for _, k := range []float64{-0.3, -0.15, 0.15} {
		if got, want := s.Vol(0.5, k), index.Vol(0.5, k); math.Abs(got-want) > 0.001 {
			t.Errorf("the vol at %v is %.4f, not %.4f", k, got, want)
		}
	}
}

func TestAnAskWithoutABidOnlyHoldsTheWingDown(t *testing.T) {
	const k = -0.6
	expiries := quoted(index, []float64{1}, 1, 0, 1)
	free := fitted(t, expiries).Vol(1, k)
	expiries[0].Quotes = append(expiries[0].Quotes, Quote{K: k, Ask: 2 * free})
	if got := fitted(t, expiries).Vol(1, k); math.Abs(got-free) > 1e-4 {
		t.Errorf("a high ask moves the vol from %.4f to %.4f", free, got)
	}
	ask := &expiries[0].Quotes[len(expiries[0].Quotes)-1].Ask
	*ask = 0.97 * free
	if got := fitted(t, expiries).Vol(1, k); got > *ask {
		t.Errorf("the vol is %.4f, over an ask of %.4f", got, *ask)
	}
}

func TestWingsWithoutQuotesStayModerate(t *testing.T) {
	pair := func(low, high float64) []Expiry {
		return []Expiry{{1, (low + high) / 2, []Quote{{-0.1, low - 1e-3, low + 1e-3}, {0.1, high - 1e-3, high + 1e-3}}}}
	}
	for name, expiries := range map[string][]Expiry{
		"falling": pair(0.26, 0.14), "rising": pair(0.55, 0.65), "curved": quoted(ssvi(0.4, 0, 1.9, 0.5), []float64{1}, 1, 0, 1),
	} {
		slopes := fitted(t, expiries).At(1).(*smile.Slice).Slopes()
		n, deviation := len(slopes), expiries[0].Vol
		if slices.Min(slopes) < 0.2*deviation || slopes[n-1] > 2 || slopes[0] > 1.05*slopes[4] {
			t.Errorf("%s: the slopes are %.2f", name, slopes)
		}
	}
}

func TestQuotesThatCrossLeaveAMarginOfLocalVol(t *testing.T) {
	for name, later := range map[string]*smile.Surface{"in a wing": ssvi(0.2, -0.1, 0.3, 0.45), "everywhere": ssvi(0.17, -0.7, 1.1, 0.45)} {
		for _, copies := range []int{1, 100} { // so many quotes would overpower a fixed penalty
			expiries := append(quoted(index, []float64{1}, 3, 0, 1), quoted(later, []float64{1.2}, 3, 0, 1)...)
			for i := range expiries {
				expiries[i].Quotes = slices.Repeat(expiries[i].Quotes, copies)
			}
			s := fitted(t, expiries)
			forward := math.Sqrt((s.ATM.Variance(1.2) - s.ATM.Variance(1)) / 0.2)
			least := slices.Min(localVols(s, 1.1, 5))
			if len(s.Repaired) > 0 || !(least > 0.01) || least < forward/4 {
				t.Errorf("%s: the least local vol is %.4f, the forward vol %.4f, and %v are repaired", name, least, forward, s.Repaired)
			}
		}
	}
}
