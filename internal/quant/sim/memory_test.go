package sim

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/price/qmc"
)

func TestLargeBlocksWaitForRoom(t *testing.T) {
	const fit = 2
	var busy atomic.Int64
	e := Estimator{Dim: 1, Cost: 1e6, Rows: int(limit.PathBytes.Max) / (8 * lanes * fit), Sample: func(b *Block, out []float64) {
		if n := busy.Add(1); n > fit {
			t.Errorf("%d blocks are in use, and only %d fit", n, fit)
		}
		defer busy.Add(-1)
		time.Sleep(time.Millisecond)
		b.Normals(out, 0)
	}}
	if _, err := Run(t.Context(), e, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 1024, Workers: 16}, Plan{}); err != nil {
		t.Fatal(err)
	}
}
