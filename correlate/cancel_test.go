package correlate_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pannier-go/pannier/correlate"
)

func TestLongWorkEndsWithItsContext(t *testing.T) {
	const n = 2500 // a repair of a minute or more
	random, matrix := rand.New(rand.NewPCG(1, 2)), make([][]float64, n)
	for i := range matrix {
		matrix[i] = make([]float64, n)
		matrix[i][i] = 1
		for j := range i {
			matrix[i][j] = random.Float64() - 0.5
			matrix[j][i] = matrix[i][j]
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	_, _, repairing := correlate.NearestContext(ctx, matrix)
	_, estimating := correlate.EstimateContext(ctx, synthetic(1, 3, 50, 0.3), today, correlate.DefaultOptions())
	for _, err := range []error{repairing, estimating, correlate.CheckContext(ctx, matrix)} {
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}
