package growth

import (
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/pannier-go/pannier/internal/quant/factor"
)

// A Period is the time between two rebalancings, or a part of it. Beyond
// interest and fee, the fund grows over it by
//
//	Retained · Σ Shares[j] · exp(X[j] − Covariance[j][j]/2),  X ~ N(0, Covariance).
type Period struct {
	// Retained is the share of the fund expected to be left after dividends.
	Retained float64
	// Shares are the assets' shares of the expected final value. They sum to 1.
	Shares []float64
	// Covariance is that of the assets' log returns, by rows.
	Covariance []float64
	// Variance is the log variance of a lognormal with the growth's first two moments.
	Variance float64

	factors     *Factors
	fingerprint *[sha256.Size]byte
}

func (p *Process) newPeriod(key periodKey) *Period {
	weights := p.fund.Targets
	if key.drifted {
		weights = p.fund.Currents
	}
	n, tilt := len(weights), p.tilt(key)
	period := &Period{Shares: make([]float64, n), Covariance: p.covariance(key)}
	for j, w := range weights {
		period.Shares[j] = w * math.Exp(-p.Yield(j, key.from, key.from+key.length))
		if tilt != nil {
			period.Shares[j] *= math.Exp(-tilt[j])
		}
		period.Retained += period.Shares[j]
	}
	var excess float64
	for i := range n {
		period.Shares[i] /= period.Retained
		row := period.Covariance[i*n:]
		sum := period.Shares[i] * math.Expm1(row[i])
		for j := range i {
			sum += 2 * period.Shares[j] * math.Expm1(row[j])
		}
		excess += period.Shares[i] * sum
	}
	period.Variance = math.Log1p(max(excess, 0))
	return period
}

// Fingerprint is the same for two periods, of any processes, only if the random parts of their growth are.
func (p *Period) Fingerprint() [sha256.Size]byte {
	if p.fingerprint == nil {
		p.fingerprint = new(sha256.Sum256(bytesOf(p.Shares, p.Covariance)))
	}
	return *p.fingerprint
}

func bytesOf(shares, covariance []float64) []byte {
	data := make([]byte, 0, 8*(len(shares)+len(covariance)))
	for _, values := range [][]float64{shares, covariance} {
		for _, x := range values {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	return data
}

// Factors write the n log returns of a period as a normal term common to all
// the assets plus Loadings·z, for n−1 further standard normals z. The common
// term factors out of the fund's growth, which is then
//
//	(a lognormal with mean 1 and log variance Common) · Σ Scales[j] · exp((Loadings·z)[j]).
type Factors struct {
	// Common is as large as it can be: 1/(1ᵀC⁻¹1) where the covariance C has an inverse.
	Common float64
	// Loadings is n × (n−1), by rows. Where C is singular some columns are zero.
	Loadings []float64
	// Scales gives each term the mean Shares[j].
	Scales []float64
	// Slope is the sum of the rows of Loadings, weighted by Shares: the linear part of the log growth.
	Slope []float64
}

// Factors returns the period's factors. They vary continuously with the covariance while the rank holds.
func (p *Period) Factors() *Factors {
	if p.factors != nil {
		return p.factors
	}
	// Factor the returns in excess of the last asset's, and then that asset's
	// own. The last pivot is the variance that no difference can explain.
	n, c := len(p.Shares), p.Covariance
	k := n - 1
	work, order := make([]float64, n*n+n*k+n+k), make([]int, n)
	excess, rest := work[:n*n], work[n*n:]
	for i := range k {
		for j := range k {
			excess[i*n+j] = (c[i*n+j] - c[i*n+k]) - (c[k*n+j] - c[k*n+k])
		}
		excess[k*n+i], excess[i*n+k] = c[i*n+k]-c[k*n+k], c[i*n+k]-c[k*n+k]
		excess[i*n+i], order[i] = max(excess[i*n+i], 0), i
	}
	excess[k*n+k], order[k] = c[k*n+k], k
	l, _ := factor.Cholesky(excess, n, order)

	s := &Factors{Common: l[k*n+k] * l[k*n+k], Loadings: rest[:n*k], Scales: rest[n*k : n*k+n], Slope: rest[n*k+n:]}
	for j, share := range p.Shares {
		var variance float64
		for d := range k {
			loading := l[k*n+d]
			if j < k {
				loading += l[j*n+d]
			}
			s.Loadings[j*k+d] = loading
			s.Slope[d] += share * loading
			variance += loading * loading
		}
		s.Scales[j] = share * math.Exp(-variance/2)
	}
	p.factors = s
	return s
}
