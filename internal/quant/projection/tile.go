package projection

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A tile is 256 of the bank's paths, as the kernel reads them: a row for each node, and one for a closing.
type tile struct {
	grid      *grid
	prices    fundpaths.Prices
	deflators []float32
	// funds holds each fund's rows with the fine grid's rebalancings and with the coarse one's.
	funds [][2]fundRows
	spare [lanes]float64
}

type fundRows struct {
	of   *fundpaths.Fund
	rows []float32
}

// A row's values are held within these, so that the product of a few is finite in single precision.
const leastRow, mostRow = 1e-12, 1e12

// fill takes the tile over for some assets' prices.
func (t *tile) fill(g *grid, prices fundpaths.Prices, funds int) {
	t.grid, t.prices = g, prices
	t.funds = slices.Grow(t.funds[:0], funds)[:funds]
	for i := range t.funds {
		t.funds[i][0].of, t.funds[i][1].of = nil, nil
	}
	t.deflators = t.sized(t.deflators)
	for node := 1; node < len(g.nodes); node++ {
		if prices.Deflators == nil {
			copy(t.deflators[node*stride:], t.deflators[:lanes])
		} else {
			t.set(t.deflators, node, prices.Deflators[(node-1)*lanes:][:lanes])
		}
	}
}

// sized returns room for the tile's rows, with today's set.
func (t *tile) sized(rows []float32) []float32 {
	n := (t.grid.closingRow() + 1) * stride
	rows = slices.Grow(rows[:0], n)[:n]
	for i := range lanes {
		rows[i] = 1
	}
	return rows
}

// set turns a block's row, which is by replicate and then by point, the other way.
func (t *tile) set(rows []float32, node int, row []float64) {
	vec.Clamp(t.spare[:], row, leastRow, mostRow)
	to := (*[lanes]float32)(rows[node*stride:])
	for r := range sim.Replicates {
		from := (*[tilePoints]float64)(t.spare[r*tilePoints:])
		for point := 0; point < tilePoints; point += 4 {
			at := point*sim.Replicates + r
			to[at], to[at+sim.Replicates] = float32(from[point]), float32(from[point+1])
			to[at+2*sim.Replicates], to[at+3*sim.Replicates] = float32(from[point+2]), float32(from[point+3])
		}
	}
}

// rows returns a fund's value over its forward, once it has been grown.
func (t *tile) rows(fund int, f *fundpaths.Fund, coarse bool) *fundRows {
	if coarse && f.Extrapolation != 0 {
		return &t.funds[fund][1]
	}
	return &t.funds[fund][0]
}

// grow gives the tile the rows of some funds, by their places, unless it has them. It skips those that are nil.
func (t *tile) grow(funds []*fundpaths.Fund) {
	var cursors []fundpaths.Cursor
	var into [][]float32
	for fund, f := range funds {
		for _, coarse := range [...]bool{false, true} {
			if f == nil {
				break
			}
			if own := t.rows(fund, f, coarse); own.of != f {
				own.of, own.rows = f, t.sized(own.rows)
				cursors, into = append(cursors, f.Follow(t.prices, coarse)), append(into, own.rows)
			}
		}
	}
	for node := 1; node < len(t.grid.nodes); node++ {
		for i := range cursors {
			row := cursors[i].Next()
			if t.prices.Deflators != nil {
				vec.Div(t.spare[:], row, t.prices.Deflators[(node-1)*lanes:])
				row = t.spare[:]
			}
			t.set(into[i], node, row)
		}
	}
}

// close sets the spare rows of a frame's paths. Scaling the deflated values keeps them martingales.
func (t *tile) close(f *frame, from, to int, share float32) {
	const leastLeft = 0.01 // of its start, since a share over 1 could take a value below 0
	scaled := func(start, end float32) float32 { return max(start+float32(share*(end-start)), leastLeft*start) }
	from, to, spare, d := from*stride, to*stride, t.grid.closingRow()*stride, f.deflators
	for i := range f.width {
		d[spare+i] = scaled(d[from+i], d[to+i])
	}
	for k := range f.holdings {
		x := f.holdings[k].rows
		for i := range f.width {
			x[spare+i] = scaled(float32(x[from+i]*d[from+i]), float32(x[to+i]*d[to+i])) / d[spare+i]
		}
	}
}
