package fourier

import "math"

// A histogram gathers weighted log growths, so that a transform costs a sum over its cells and not over them.
// Each is shared between the two nearest cells, and one beyond the cells is kept as it is.
type histogram struct {
	width        float64
	cells        []float64
	far, weights []float64
}

const (
	cellCount = 4096
	// cellsPerDeviation makes what sharing does to a transform far less than the scatter of the replicates.
	cellsPerDeviation = 64
)

func newHistogram(deviation float64) *histogram {
	return &histogram{width: deviation / cellsPerDeviation, cells: make([]float64, cellCount+1)}
}

func (h *histogram) add(logs []float64, weight float64) {
	scale, cells := 1/h.width, (*[cellCount + 1]float64)(h.cells)
	for _, y := range logs {
		place := float64(y*scale) + cellCount/2
		if !(place >= 0 && place < cellCount) {
			h.far, h.weights = append(h.far, y), append(h.weights, weight)
			continue
		}
		cell := int(place) % cellCount
		upper := float64(weight * (place - float64(cell)))
		cells[cell] += weight - upper
		cells[cell+1] += upper
	}
}

// drain adds the transform of what was gathered to dst, which must be zero, and empties the histogram.
func (h *histogram) drain(t *transformer, dst []complex128, step float64) {
	var logs, weights []float64
	for cell, weight := range h.cells {
		if weight != 0 {
			logs, weights = append(logs, float64(cell-cellCount/2)*h.width), append(weights, weight)
		}
	}
	t.accumulateLogs(dst, logs, weights, step)
	// Sharing convolves the law with a triangle, whose transform is divided out.
	for k := 1; k < len(dst) && h.width > 0; k++ {
		x := float64(k) * step * h.width / 2
		sinc := math.Sin(x) / x
		dst[k] *= complex(1/(sinc*sinc), 0)
	}
	t.accumulateLogs(dst, h.far, h.weights, step)
	clear(h.cells)
	h.far, h.weights = h.far[:0], h.weights[:0]
}
