package sim

import "errors"

// tally holds the sums so far.
type tally struct {
	*driver
	replicates int
	sums       []float64 // by replicate, then output
	counts     [Replicates]int64
	points     int64
}

// mean averages one output, less the controls that follow it times their slopes.
func (t *tally) mean(output int, slopes []float64) (m Mean) {
	for r := range t.replicates {
		sums := t.sums[r*t.outputs+output:]
		total := sums[0]
		for k, slope := range slopes {
			total -= slope * sums[1+k]
		}
		m.Deviations[r] = total / float64(t.counts[r])
	}
	// Averaging distances from the first keeps a constant sample exact.
	for r := range t.replicates {
		m.Value += (m.Deviations[r] - m.Deviations[0]) / float64(t.replicates)
	}
	m.Value += m.Deviations[0]
	for r := range t.replicates {
		m.Deviations[r] -= m.Value
	}
	return m
}

func (m Mean) widened(by float64) Mean {
	for r := range m.Deviations {
		m.Deviations[r] *= by
	}
	return m
}

func (m Mean) times(x float64) Mean {
	m.Value *= x
	return m.widened(x)
}

func (m Mean) plus(other Mean) Mean {
	m.Value += other.Value
	for r, d := range other.Deviations {
		m.Deviations[r] += d
	}
	return m
}

// batchesTo returns the batches that take the sums on to a total of points. If the replicates do not divide it, the first few get one more.
func (t *tally) batchesTo(points int64) (batches []Batch) {
	from, to := t.points/int64(t.replicates), points/int64(t.replicates)
	if to > from {
		batches = t.cut(t.replicates, from, to)
	}
	if odd := int(points % int64(t.replicates)); odd > 0 {
		batches = append(batches, t.cut(odd, to, to+1)...)
	}
	return batches
}

func (t *tally) add(batches []Batch, sums [][]float64) error {
	for i, b := range batches {
		if i >= len(sums) || len(sums[i]) != b.Replicates*t.outputs {
			return errors.New("another process returned sums of the wrong shape: use the same build on every machine")
		}
		for k, s := range sums[i] {
			t.sums[b.Replicate*t.outputs+k] += s
		}
		for r := range b.Replicates {
			t.counts[b.Replicate+r] += b.Points
		}
		t.points += int64(b.Replicates) * b.Points
	}
	return nil
}
