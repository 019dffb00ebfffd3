package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/fixings"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

func newCorrectCommand(a *app) *cobra.Command {
	var s signer
	cmd := &cobra.Command{
		Use:   "correct SYMBOL DATE PRICE",
		Short: "Replace one close for every contract in every later run",
		Long: `Replace one symbol's close on one day, or supply one that is missing, and add who did so,
when and why to the chain. Every later run uses it for every contract, whatever the files
say. Recorded runs stay as they were. PRICE is that of one share as it traded on that day,
before any later split. SYMBOL may be a currency's code, and PRICE is then that of one unit
in the run's currency.`,
		Example: `  pannier fixings correct CEDAR 2026-07-20 148.25 --reason "the exchange's official close"`,
		Args:    cobra.ExactArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			date, err := market.ParseDate(args[1])
			if err != nil {
				return fault.Invalid(err)
			}
			price, err := strconv.ParseFloat(args[2], 64)
			if err != nil || !(price > 0) || math.IsInf(price, 0) {
				return fault.Invalid(fmt.Errorf("the price %q is not a positive number: write it like 1234.56, with no commas", args[2]))
			}
			c := ledger.Close{Symbol: args[0], Date: date, Price: price}
			return a.amendLedger(func(l *ledger.Ledger) error { return a.correct(cmd.Context(), l, c, s) })
		},
	}
	s.addFlags(cmd, "this is the right close", "corrects it")
	return cmd
}

func (a *app) correct(ctx context.Context, l *ledger.Ledger, c ledger.Close, s signer) error {
	run, err := fixings.LastRunOf(ctx, l, c.Symbol)
	if err != nil {
		return err
	}
	if err := a.checkCloseDay(run, c.Symbol, c.Date); err != nil {
		return err
	}
	around, err := fixings.Around(run, c.Symbol, c.Date)
	if err != nil {
		return err
	}
	if err := around.CheckInversion(c.Price); err != nil {
		return fault.Invalid(err)
	}
	corrections, err := l.Corrections()
	if err != nil {
		return err
	}
	out := decidedJSON{Replaces: around.Close, Neighbours: around.Neighbours}
	remarks := []string{fmt.Sprintf("Run %s used no close of that day.", run.ID)}
	switch old := around.Close; {
	case around.Withheld:
		remarks[0] = fmt.Sprintf("It replaces %s, which run %s withheld.", show.Price(old.Price), run.ID)
	case old != nil:
		remarks[0] = fmt.Sprintf("It replaces %s (%s), which run %s had.", show.Price(old.Price), old.Source, run.ID)
	}
	for _, old := range corrections {
		if old.Symbol == c.Symbol && old.Date == c.Date {
			out.Replaces = &resolve.Close{Symbol: old.Symbol, Date: old.Date, Price: old.Price, Source: resolve.Corrected}
			remarks[0] = fmt.Sprintf("It replaces the correction to %s %s.", show.Price(old.Price), show.Signed(old.Signature))
		}
	}
	for _, n := range around.Neighbours {
		remarks = append(remarks, fmt.Sprintf("For comparison, the close of %s is %s.", n.Date, show.Price(n.Price)))
	}
	if out.Decided, err = l.Correct(c, s.user(), s.reason); err != nil {
		return err
	}
	if err := a.printDecided(l, out, c.Date, remarks...); err != nil {
		return err
	}
	if around.Contradict(c.Price) {
		term.Line(a.stderr, "pannier: warning: %s is far from the closes beside it, such as %s on %s: if it is a slip, correct it again",
			show.Price(c.Price), show.Price(around.Neighbours[0].Price), around.Neighbours[0].Date)
	}
	return nil
}

// checkCloseDay refuses a day that can have no close. Without a settings file, the calendar is the run's.
func (a *app) checkCloseDay(run *ledger.Run, symbol string, date market.Date) error {
	s, err := a.settings()
	if err == nil && a.settingsFile() == "" && run.Parts.Settings != "" {
		s, err = stored.Settings(run)
		s.Date = 0
	}
	if err != nil {
		return err
	}
	own, isListed := s.Calendar.Of(symbol)
	if !isListed && slices.Contains(s.Market.Foreign(), symbol) {
		own = calendar.Settings{Name: "custom"} // a currency has a price on any weekday
	}
	days, err := calendar.New(own)
	if err != nil {
		return err
	}
	if today := max(stages.Date(s, time.Now()), run.Date); date > today {
		return fault.Invalid(fmt.Errorf("%s is after %s, the day that a run would value, and so has no close yet: check the date", date, today))
	}
	if !days.IsTradingDay(date) {
		return fault.Invalid(fmt.Errorf("%s has no close (%s): the trading days beside it are %s and %s",
			date, days.WhyClosed(date), days.Previous(date), days.Next(date)))
	}
	return nil
}

func newWithdrawCommand(a *app) *cobra.Command {
	var s signer
	cmd := &cobra.Command{
		Use:   "withdraw SYMBOL DATE",
		Short: "Take back the correction of a close",
		Long: `Take back the correction of one symbol's close on one day. Later runs use the market
data again. The correction and its withdrawal both stay on the chain.`,
		Example: `  pannier fixings withdraw CEDAR 2026-07-20 --reason "the vendor was right"`,
		Args:    cobra.ExactArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			date, err := market.ParseDate(args[1])
			if err != nil {
				return fault.Invalid(err)
			}
			return a.amendLedger(func(l *ledger.Ledger) error {
				decided, err := l.Withdraw(args[0], date, s.user(), s.reason)
				if err != nil {
					return err
				}
				return a.printDecided(l, decidedJSON{Decided: decided}, date)
			})
		},
	}
	s.addFlags(cmd, "the correction is taken back", "takes it back")
	return cmd
}
