package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// historyQuery is what to follow, and as JSON what was followed.
type historyQuery struct {
	Trade    string   `json:"trade,omitempty"`
	Symbol   string   `json:"symbol,omitempty"`
	Maturity float64  `json:"maturity,omitempty"`
	Pair     []string `json:"pair,omitempty"`
	filter   ledger.Filter
}

func newHistoryCommand(a *app) *cobra.Command {
	var q historyQuery
	var all bool
	cmd := &cobra.Command{
		Use:   "history (--trade ID | --symbol SYMBOL | --pair A,B)",
		Short: "Follow a contract's price, a symbol's vol or a pair's correlation over time",
		Long: `Follow one figure through the ledger, oldest first. Each date gives one point, from
its approved run or else its last that has prices; --all gives one for every such run.
Vols and correlations are those that the prices were made on, overrides included.
A vol comes with its skew, which is the vol at 90% of the forward less that at 110%, and
a correlation with its long run, where the run had them. Notes mark a contract that has
ended, a carried fit, an override, and variance that lies past the last quoted expiry.`,
		Example: "  pannier history --trade basket-call\n  pannier history --symbol AAPL --maturity 0.5 --from 2026-01-01\n  pannier history --pair AAPL,MSFT --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch f := cmd.Flags(); {
			case f.Changed("pair") && len(q.Pair) != 2:
				return fault.Invalid(errors.New("--pair takes two symbols with a comma between them"))
			case f.Changed("maturity") && !f.Changed("symbol"):
				return fault.Invalid(errors.New("--maturity goes with --symbol"))
			case !(q.Maturity > 0 && q.Maturity <= float64(limit.Years.Max)):
				return fault.Invalid(fmt.Errorf("--maturity is in years, above 0 and at most %d", limit.Years.Max))
			}
			l, err := a.openLedger()
			if err != nil {
				return err
			}
			defer l.Close()
			q.filter.Official = !all
			return a.history(cmd.Context(), l, q)
		},
	}
	f := cmd.Flags()
	f.StringVar(&q.Trade, "trade", "", "`id` of the trade or policy whose price to follow")
	f.StringVar(&q.Symbol, "symbol", "", "`symbol` or currency whose at-the-forward vol, spot and skew to follow")
	f.StringSliceVar(&q.Pair, "pair", nil, "two `symbols`, with a comma, whose correlation to follow")
	f.Float64Var(&q.Maturity, "maturity", 1, "`years` to which the vol is taken")
	f.Var(dateValue{&q.filter.From}, "from", "first valuation date")
	f.Var(dateValue{&q.filter.To}, "to", "last valuation date")
	f.BoolVar(&all, "all", false, "every run that has prices, not one for each date")
	cmd.MarkFlagsOneRequired("trade", "symbol", "pair")
	cmd.MarkFlagsMutuallyExclusive("trade", "symbol", "pair")
	return cmd
}

func (a *app) history(ctx context.Context, l *ledger.Ledger, q historyQuery) error {
	if q.Symbol != "" {
		points, err := history.Vols(ctx, l, q.filter, q.Symbol, q.Maturity)
		if err != nil {
			return err
		}
		headings := []string{fmt.Sprintf(">Vol to %gy", q.Maturity), ">Spot", ">Skew", "Notes"}
		return printHistory(a, q, points, headings, func(p history.Vol) (history.Source, []string) {
			return p.Source, []string{display.Percent(p.Vol, 2), p.SpotText(), show.Skew(p.Skew), show.VolNotes(p)}
		})
	}
	q.Maturity = 0
	if q.Pair != nil {
		points, err := history.Correlations(ctx, l, q.filter, q.Pair[0], q.Pair[1])
		if err != nil {
			return err
		}
		headings := []string{">Correlation", ">Long run", ">Half-life, days"}
		return printHistory(a, q, points, headings, func(p history.Correlation) (history.Source, []string) {
			if p.LongRun == nil {
				return p.Source, []string{display.Fixed(p.Correlation, 4), "", ""}
			}
			return p.Source, []string{display.Fixed(p.Correlation, 4), display.Fixed(*p.LongRun, 4), fmt.Sprint(p.HalfLifeDays)}
		})
	}
	points, err := history.Prices(ctx, l, q.filter, q.Trade)
	if err != nil {
		return err
	}
	headings := []string{">Price", ">Std error", ">Quantity", "Run's model", "Notes"}
	return printHistory(a, q, points, headings, func(p history.Price) (history.Source, []string) {
		quantity := strconv.FormatFloat(p.Quantity, 'f', -1, 64)
		if p.Price == nil {
			return p.Source, []string{"no price", "", quantity, string(p.RunModel), show.PriceNotes(p)}
		}
		price := display.In(display.Amount(*p.Price), p.Currency)
		return p.Source, []string{price, display.Error(p.StdErr), quantity, string(p.RunModel), show.PriceNotes(p)}
	})
}

func printHistory[P any](a *app, q historyQuery, points []P, headings []string, cells func(P) (history.Source, []string)) error {
	if len(points) == 0 {
		return fault.Invalid(fmt.Errorf("no run of those selected holds %q: check the spelling and the dates, or see `pannier show latest`",
			q.Trade+q.Symbol+strings.Join(q.Pair, ",")))
	}
	if a.json {
		return term.JSON(a.stdout, historyJSON[P]{q, points})
	}
	table := term.NewTable(append([]string{"Date", "Run"}, headings...)...)
	for _, p := range points {
		from, figures := cells(p)
		if from.Approved {
			from.Run += " (approved)"
		}
		table.Row(append([]string{from.Date.String(), from.Run}, figures...)...)
	}
	table.WithoutEmptyColumns().Print(a.stdout)
	return nil
}

// historyJSON is what "history --json" prints.
type historyJSON[P any] struct {
	historyQuery
	Points []P `json:"points"`
}
