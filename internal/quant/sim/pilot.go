package sim

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/price/qmc"
)

const (
	// A control is left out if its mean is mostControlBias standard errors from zero, for then it has a tail that the paths miss.
	mostControlBias = 5
	// So is one with under leastControlVariance of the payoff's variance, whose slope would magnify rounding.
	leastControlVariance = 1e-8
)

// fit returns the least-squares slopes of the payoff on the controls. It uses a
// replicate of its own, so that the others stay unbiased and independent.
func (d *driver) fit(ctx context.Context) ([]float64, error) {
	k := d.Controls
	paths := d.Pilot
	if paths == 0 {
		paths = max(256, 32*k)
	}
	b, release, err := d.block(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	// Moments are taken about the first block's means, to keep their digits.
	centre, sum, cross := make([]float64, k+1), make([]float64, k+1), make([]float64, (k+1)*(k+1))
	n := 0
	for width := min(d.width, int(roundUp(int64(paths), lanes))); n < paths; n += width {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b.claimed, b.SkipsBias = 0, true
		out := d.sample(b, qmc.Block{Replicate: Replicates, Replicates: 1, First: uint64(n), Points: width})
		for i := range k + 1 {
			row := b.Row(out, i)
			if n == 0 {
				centre[i] = vec.Sum(row) / float64(width)
			}
			vec.Affine(row, 1, row, -centre[i])
			sum[i] += vec.Sum(row)
			for j := range i + 1 {
				cross[i*(k+1)+j] += vec.Dot(row, b.Row(out, j))
			}
		}
	}
	gram, target := make([]float64, k*k), make([]float64, k)
	for i := 1; i <= k; i++ {
		target[i-1] = cross[i*(k+1)] - sum[i]*sum[0]/float64(n)
		for j := 1; j <= i; j++ {
			c := cross[i*(k+1)+j] - sum[i]*sum[j]/float64(n)
			gram[(i-1)*k+j-1], gram[(j-1)*k+i-1] = c, c
		}
		mean, squares := centre[i]+sum[i]/float64(n), gram[(i-1)*(k+1)]
		biased := squares < float64(n)*float64(n)*mean*mean/(mostControlBias*mostControlBias)
		steady := squares < leastControlVariance*(cross[0]-sum[0]*sum[0]/float64(n))
		if biased || steady {
			gram[(i-1)*(k+1)] = 0
		}
		gram[(i-1)*(k+1)] *= 1 + 1e-10
	}
	return factor.Solve(gram, target), b.err
}
