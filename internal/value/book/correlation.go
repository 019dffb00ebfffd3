package book

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// LongRunForm says what a request's correlations revert to. That t days ahead is long + (today's − long) × 2^(−t/half_life_days).
type LongRunForm struct {
	// Correlation is one number for every pair, or a matrix in the order of the shares.
	Correlation Correlations `json:"correlation,omitzero"`
	// CorrelationPairs beat Correlation, and today's pairs, which otherwise hold in the long run too.
	CorrelationPairs []PairForm `json:"correlation_pairs,omitempty"`
	// HalfLifeDays is the number of calendar days in which the gap to today's correlation halves.
	HalfLifeDays float64 `json:"half_life_days" required:"true"`
}

// Correlations is a matrix or, if that is nil, one number for every pair.
type Correlations struct {
	Matrix [][]float64
	Every  float64
}

// MarshalJSON writes a matrix or a number.
func (c Correlations) MarshalJSON() ([]byte, error) {
	if c.Matrix == nil {
		return json.Marshal(c.Every)
	}
	return json.Marshal(c.Matrix)
}

// UnmarshalNode reads a matrix or a number.
func (c *Correlations) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if n.Kind == document.Scalar {
		d.Decode(n, &c.Every)
		return
	}
	c.Matrix = [][]float64{}
	if d.Decode(n, &c.Matrix) && c.Matrix == nil {
		d.Faultf(n, "the matrix is empty: give a row for each asset, or one number for every pair")
	}
}

// readCorrelation gives r's model today's matrix, and the long-run one if the form has it.
func (r *Request) readCorrelation(c checker, form MarketForm) {
	before := c.Faults()
	pairs := r.readPairs(c, form, form.CorrelationPairs)
	if c.Faults() > before {
		return
	}
	r.Model.Correlation.Matrix = r.readMatrix(c, "", form.Correlation, pairs, form.RepairCorrelation)
	long := form.LongRun
	if long == nil {
		return
	}
	c.node, c.Subject = c.node.Get("long_run"), "market: long_run"
	if most := 365 * float64(limit.Years.Max); !(long.HalfLifeDays > 0 && long.HalfLifeDays <= most) {
		c.fault("half_life_days", "%g must be above 0 and at most %g: a month is 30", long.HalfLifeDays, most)
	}
	pairs = append(pairs, r.readPairs(c, form, long.CorrelationPairs)...)
	matrix := r.readMatrix(c, "long_run: ", long.Correlation, pairs, form.RepairCorrelation)
	r.Model.Correlation.LongRun = &market.LongRun{Matrix: matrix, HalfLifeDays: long.HalfLifeDays}
}

// readMatrix checks what is stated under the key correlation, and returns the matrix that it makes with the pairs.
// The lead starts a finding.
func (r *Request) readMatrix(c checker, lead string, stated Correlations, pairs []PairForm, mayRepair bool) [][]float64 {
	const askRepair = "%w: correct them, or set market.repair_correlation to true"
	rows, n := rowsOf(r.Model)
	matrix, key := stated.Matrix, "correlation"
	if len(pairs) > 0 {
		key = pairsKey
	}
	switch every := stated.Every; {
	case c.node.Get("correlation") == nil && !coverShares(pairs, rows[:n]):
		c.Faultf(c.node, "correlation is missing: give one number for every pair, or a matrix")
		return nil
	case every < -1 || every > 1:
		c.fault("correlation", "%g is not from -1 to 1: is it a percentage? Write 30%% as 0.3", every)
		return nil
	case matrix == nil && len(pairs) > 0:
		matrix = uniform(n, every)
	case matrix == nil:
		matrix = uniform(n, every)
		// Its eigenvalues are 1-ρ and 1+(n-1)ρ.
		smallest := 1 + float64(n-1)*every
		if smallest > -1e-10 {
			return withPairs(matrix, rows, nil)
		}
		if !mayRepair {
			c.fault("correlation", askRepair, &correlate.IndefiniteError{SmallestEigenvalue: smallest})
			return nil
		}
	case len(matrix) != n && len(rows) == len(r.Model.Assets) && n == len(rows):
		c.fault("correlation", "the matrix has %d rows for %d assets: give a row and a column for each, in their order", len(matrix), n)
		return nil
	case len(matrix) != n:
		c.fault("correlation", "the matrix has %d rows for %d shares: give a row and a column for each, in their order, "+
			"none for a bond fund, and the currencies and the rate in correlation_pairs", len(matrix), n)
		return nil
	case slices.ContainsFunc(matrix, func(row []float64) bool { return len(row) != n }):
		c.fault("correlation", "%w", correlate.Check(matrix))
		return nil
	}
	matrix = withPairs(matrix, rows, pairs)
	// The pricer's own check is by Cholesky, which is far quicker than the eigenvalues that a refusal needs.
	model := r.Model
	model.Correlation.Matrix = matrix
	if price.ValidateModel(model) == nil && (len(matrix) != 1 || matrix[0][0] == 1) {
		return matrix
	}
	err := correlate.Check(matrix)
	if _, indefinite := errors.AsType[*correlate.IndefiniteError](err); indefinite {
		if !mayRepair {
			c.fault(key, askRepair, err)
			return nil
		}
		var repair *correlate.Repair
		if matrix, repair, err = correlate.Nearest(matrix); repair != nil {
			r.Findings = append(r.Findings, market.Finding{
				Stage: "correlate", Severity: market.Warning, Code: "matrix-repaired", Message: lead + repair.Describe(model.Correlation.Symbols),
			})
		}
	}
	if err != nil {
		c.fault("correlation", "%w", err)
	}
	return matrix
}

func uniform(n int, every float64) [][]float64 {
	matrix := make([][]float64, n)
	for i := range matrix {
		matrix[i] = slices.Repeat([]float64{every}, n)
		matrix[i][i] = 1
	}
	return matrix
}
