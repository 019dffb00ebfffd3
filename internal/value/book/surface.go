package book

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A GridReader reads the grid file that a request names for a symbol.
type GridReader func(path, symbol string, date market.Date) (volgrid.Grid, error)

// Surface is a grid of vols. It is empty if the request gives a path in its place.
type Surface []GridVol

// UnmarshalNode reads a list, and leaves a path for later.
func (s *Surface) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if n.Kind != document.Scalar {
		d.Decode(n, (*[]GridVol)(s))
	}
}

// GridVol is one vol of an asset's surface.
type GridVol struct {
	// Maturity is a number of years, a tenor such as 6M, or a date.
	Maturity Expiry `json:"maturity" required:"true"`
	// Strike is a price, or a moneyness such as 80%.
	Strike GridStrike `json:"strike" required:"true"`
	// Vol is the European implied vol, as a fraction.
	Vol float64 `json:"vol" required:"true"`
}

// Expiry is a number of years, a tenor or a date, as it is written.
type Expiry string

func (e Expiry) years(today market.Date) (float64, error) {
	if years, ok := (&document.Node{Text: string(e)}).AsNumber(); ok {
		return years, nil
	}
	if years, ok := volgrid.TenorYears(string(e), today); ok {
		return years, nil
	}
	date, err := market.ParseDate(string(e))
	switch {
	case err != nil:
		return 0, fmt.Errorf("the maturity %.40q is not a number of years, a tenor or a date: write it as 0.5, 6M or YYYY-MM-DD", e)
	case today.IsZero():
		return 0, fmt.Errorf("the maturity %s is a date, so the market needs one: add market.date", date)
	}
	return today.YearsTo(date), nil
}

// tenorsToYears respells in years each tenor or date in the vol curves of a market that is yet to be decoded.
func tenorsToYears(n *document.Node) {
	var today market.Date
	if date := n.Get("date"); date != nil {
		today, _ = market.ParseDate(date.Text) // decoding reports a bad one
	}
	items := func(n *document.Node) []document.Node { return cmp.Or(n, &document.Node{}).Items }
	for _, asset := range slices.Concat(items(n.Get("assets")), items(n.Get("currencies"))) {
		for _, point := range items(asset.Get("vol")) {
			maturity := cmp.Or(point.Get("maturity"), &document.Node{})
			if years, err := Expiry(maturity.Text).years(today); err == nil {
				maturity.Text = strconv.FormatFloat(years, 'g', -1, 64)
			}
		}
	}
}

// GridStrike is a price, or a moneyness with its percent sign, as it is written.
type GridStrike string

func (s GridStrike) read(by calibrate.GridBasis) (float64, calibrate.GridBasis, error) {
	text, isPercent := strings.CutSuffix(string(s), "%")
	n, ok := (&document.Node{Text: strings.TrimSpace(text)}).AsNumber()
	switch {
	case !ok || isPercent && strings.HasPrefix(text, "+"):
		return 0, "", fmt.Errorf("the strike %.40q is not a price or a moneyness: write it as 4500 or 90%%", s)
	case isPercent && by == calibrate.ByStrike:
		return 0, "", fmt.Errorf("the strike %s is a percentage, and surface_by is strike: set that to spot or forward, or remove it", s)
	case isPercent:
		return n / 100, cmp.Or(by, calibrate.BySpot), nil
	case by != "" && by != calibrate.ByStrike:
		return 0, "", fmt.Errorf("the strike %s is a price, and surface_by is %s: write a moneyness as 90%%, or remove surface_by", s, by)
	}
	return n, calibrate.ByStrike, nil
}

// listed returns the grid that is written out at n.
func (f AssetForm) listed(n *document.Node, today market.Date) (grid calibrate.Grid, err error) {
	for i, v := range f.Surface {
		line := n.Items[i].Line
		out := calibrate.GridVol{Vol: v.Vol, Place: fmt.Sprintf("line %d, maturity %s and strike %s", line, v.Maturity, v.Strike)}
		if out.Maturity, err = v.Maturity.years(today); err == nil {
			out.Strike, out.By, err = v.Strike.read(f.SurfaceBy)
		}
		if err != nil {
			return grid, fmt.Errorf("line %d: %w", line, err)
		}
		grid.Vols = append(grid.Vols, out)
	}
	return grid, nil
}

// filed returns the grid in a file.
func (f AssetForm) filed(path string, today market.Date, grids GridReader) (calibrate.Grid, []market.Finding, error) {
	switch {
	case grids == nil:
		return calibrate.Grid{}, nil, errors.New("no file is read for this request: list the vols, each as {maturity, strike, vol}")
	case today.IsZero() && strings.Contains(path, "{date}"):
		return calibrate.Grid{}, nil, errors.New("its path holds {date}, so the market needs one: add market.date")
	}
	file, err := grids(strings.NewReplacer("{date}", today.String(), "{symbol}", f.Symbol).Replace(path), f.Symbol, today)
	if err != nil {
		return calibrate.Grid{}, nil, err
	}
	return file.At(f.Spot, f.SurfaceBy)
}

// fitSurface gives an asset the vol curve and smile of the surface at n.
func (r *Request) fitSurface(a *market.Asset, form AssetForm, n *document.Node, grids GridReader, repair stated.Repair) (
	findings []market.Finding, err error,
) {
	money, known := r.Model.Money(a.Currency)
	if !known {
		return nil, nil // it has no forward, and each contract on it will say so
	}
	own := alone(*a)
	own.Rate = money.Rate
	if price.ValidateModel(own) != nil {
		return nil, errors.New("it has no forward to be fitted on: correct the spot, dividend or rate, which is out of range")
	}
	var grid calibrate.Grid
	if n.Kind == document.Scalar {
		grid, findings, err = form.filed(n.Text, r.Model.Date, grids)
	} else {
		grid, err = form.listed(n, r.Model.Date)
	}
	if err != nil {
		return nil, err
	}
	points := make([]stated.Point, len(grid.Vols))
	for i, v := range grid.Vols {
		p := stated.Point{Maturity: v.Maturity, Strike: v.Strike, Forward: r.Model.Forward(*a, v.Maturity), Vol: v.Vol, Place: v.Place}
		switch v.By {
		case calibrate.BySpot:
			p.Strike *= a.Spot
		case calibrate.ByForward:
			p.Strike *= p.Forward
		}
		points[i] = p
	}
	fitted, err := stated.Grid(points, grid.Rounding, repair)
	if err != nil && grid.Name != "" {
		err = fmt.Errorf("%s: %w", grid.Name, err)
	}
	a.Vol, a.Smile = fitted.Curve, fitted.Smile
	return append(findings, fitted.Findings...), err
}
