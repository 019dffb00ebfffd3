package stages

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/swaptions"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// ReadGrid reads the file that answers a need for a surface.
func ReadGrid(s config.Settings, need fetch.Need, raws []fetch.Raw) (volgrid.Grid, error) {
	if len(raws) != 1 {
		return volgrid.Grid{}, fmt.Errorf("%s names %d files, and a surface is one: correct the path", need.Path, len(raws))
	}
	return volgrid.Read(table.Bytes(raws[0].Name, raws[0].Data), need.Symbol, need.Date, gridOptions(s))
}

// ReadSwaptions reads the file that answers a need for swaption vols.
func ReadSwaptions(s config.Settings, need fetch.Need, raws []fetch.Raw) ([]calibrate.Swaption, []market.Finding, error) {
	if len(raws) != 1 {
		return nil, nil, fmt.Errorf("%s names %d files, and a matrix of swaption vols is one: correct the path", need.Path, len(raws))
	}
	wanted := swaptions.Wanted{Date: need.Date, Currency: s.Market.Currency, Unit: s.Calibrate.RateModel.Unit}
	return swaptions.Read(table.Bytes(raws[0].Name, raws[0].Data), wanted, gridOptions(s))
}

func gridOptions(s config.Settings) table.Options {
	return table.Options{Section: "market", DateOrder: s.Market.DateOrder, DecimalMark: s.Market.DecimalMark, Sheet: s.Market.Sheet}
}

// GridsBeside reads the grids that the request at a path names, relative to its folder.
func GridsBeside(request string, s config.Settings) book.GridReader {
	return func(path, symbol string, date market.Date) (volgrid.Grid, error) {
		path = book.Beside(request, path)
		data, err := limit.FileBytes.ReadFile(path)
		if err != nil {
			return volgrid.Grid{}, fmt.Errorf("%w: give the path of a CSV or xlsx grid, relative to the request", err)
		}
		return volgrid.Read(table.Bytes(path, data), symbol, date, gridOptions(s))
	}
}

// fromGrid fits a symbol's stated surface, on the forwards of its options if it has any.
func (c calibrator) fromGrid(symbol string, f *fitting) (fit calibrate.Fit, err error) {
	o := c.settings.Calibrate
	if gap := c.quotes.Gap(fetch.Surface, symbol); gap != "" {
		return fit, errors.New(gap)
	}
	switch gap := c.quotes.Gap(fetch.History, symbol); {
	case o.HasOptions(symbol) && !c.lacksChain(symbol):
		if fit, err = c.fromChain(symbol, f); err != nil {
			err = fmt.Errorf("%w; its surface needs the options only for a forward: to do without them, state its dividend", err)
		}
	case gap != "":
		err = errors.New(gap)
	default:
		fit, err = calibrate.Close(c.quotes.Histories[symbol], c.date, o)
	}
	if err != nil {
		return fit, err
	}
	grid, findings, err := c.quotes.grids[symbol].At(fit.Asset.Spot, o.Symbol(symbol).SurfaceBy)
	if err != nil {
		return fit, err
	}
	fit.Findings = append(fit.Findings, findings...)
	return fit.WithGrid(grid, c.rates, o)
}

// lendSmiles gives each symbol that has a smile_from that smile. One that is priced on it is refused if its lender was.
func (c calibrator) lendSmiles(symbols []string, fitted []fitting, onSmile []string) {
	for i, symbol := range symbols {
		f, name := &fitted[i], c.settings.Calibrate.Lender(symbol)
		if name == "" || slices.Contains(c.demand.hedges, symbol) || f.fit == nil || hasFlatOverride(*f.fit) {
			continue
		}
		at, _ := slices.BinarySearch(symbols, name)
		lender := fitted[at]
		if lender.fit != nil {
			*f.fit = f.fit.WithProxy(*lender.fit, c.on(symbol).rates)
			continue
		}
		cause := fmt.Errorf("its smile_from, %s, has no fit: correct that symbol, or mend its data: %s", name, lender.refusal.Cause)
		if _, needed := slices.BinarySearch(onSmile, symbol); needed {
			f.refuse(symbol, *f.fit, cause)
			f.fit = nil
			continue
		}
		f.fit.Surface = nil
		f.findings = append(f.findings, market.Finding{
			Stage: "calibrate", Severity: market.Warning, Code: "no-smile", Symbol: symbol, Message: cause.Error(),
		})
	}
}

func hasFlatOverride(fit calibrate.Fit) bool {
	return slices.ContainsFunc(fit.Overrides, func(o calibrate.Override) bool { return o.Vol != nil })
}
