package pipeline_test

import (
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func decide(t *testing.T, d *desktest.Desk, add func(*ledger.Ledger) (ledger.Decided, error)) {
	t.Helper()
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	testkit.Must(add(l))(t)
}

// misfixed returns a desk whose runs of Wednesday and Thursday saw a close 2% too high, which nothing contradicts, and which is now mended.
func misfixed(t *testing.T) (d *desktest.Desk, wrong *ledger.Run) {
	d = slipDesk(t)
	mend := scale(d, cedar, "2026-05-19", 1.02, 1, 2)
	d.Run(wednesday)
	d.Run(thursday)
	mend()
	wrong = d.Run(friday)
	if doubtCodes(wrong) != "fixing-restated" || average(d, wrong) <= cleanPrices(t, friday)["average"].Price {
		t.Fatalf("the average is %v, with the doubts %+v", average(d, wrong), wrong.Doubts)
	}
	return d, wrong
}

func average(d *desktest.Desk, run *ledger.Run) float64 { return d.Results(run)["average"].Price }

func TestRunningADayAgainSupersedesWhatItSawForAllLaterDays(t *testing.T) {
	t.Parallel()
	d, wrong := misfixed(t)
	if again := d.Run(wednesday); !slices.Contains(codes(t, again), "fixing-superseded") {
		t.Errorf("no warning among %v", codes(t, again))
	}
	run := d.Run(friday) // Thursday's run still has the wrong close
	sameBits(t, d.Results(run), cleanPrices(t, friday))
	if run.Doubts != nil {
		t.Errorf("the doubts are still %+v", run.Doubts)
	}
	replaysAlone(t, d, wrong)
}

func TestAnApprovedRunIsNotSuperseded(t *testing.T) {
	t.Parallel()
	d, wrong := misfixed(t)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	approve := func(run *ledger.Run) {
		_, _, err := l.Approve(run, "tester", "a test")
		testkit.NoError(t, err)
	}
	approve(d.Open(wednesday.String()))
	again := d.Run(wednesday)
	d.Run(thursday)
	if got := average(d, d.Run(friday)); got != average(d, wrong) {
		t.Errorf("the average went from %v to %v", average(d, wrong), got)
	}
	approve(again)
	sameBits(t, d.Results(d.Run(friday)), cleanPrices(t, friday))
}

func TestACorrectionServesLaterRunsUntilItIsWithdrawn(t *testing.T) {
	t.Parallel()
	d, wrong := misfixed(t)
	day := testkit.Must(market.ParseDate("2026-05-19"))(t)
	decide(t, d, func(l *ledger.Ledger) (ledger.Decided, error) {
		return l.Correct(ledger.Close{Symbol: "CEDAR", Date: day, Price: 129.80}, "tester", "the exchange's figure")
	})
	corrected := d.Open(testkit.Must(d.Runner().Rerun(t.Context(), wrong.ID, "after the correction"))(t).ID)
	if got, want := average(d, corrected), cleanPrices(t, friday)["average"].Price; got != want || corrected.Doubts != nil {
		t.Errorf("the average is %v, want %v; the doubts are %+v", got, want, corrected.Doubts)
	}
	decide(t, d, func(l *ledger.Ledger) (ledger.Decided, error) { return l.Withdraw("CEDAR", day, "tester", "a test") })
	if got := average(d, d.Run(friday)); got != average(d, wrong) {
		t.Errorf("the average is %v, and was %v", got, average(d, wrong))
	}
	replaysAlone(t, d, corrected)
}

func TestAnAcknowledgedDoubtLetsItsContractBePriced(t *testing.T) {
	t.Parallel()
	d := slipDesk(t)
	d.Write("book.yaml", "trades: [{id: deep, product: basket, option: call, strike: 2, maturity: 2027-03-19, units: {CEDAR: 1}}]")
	doubted := d.Run(thursday)
	decide(t, d, func(l *ledger.Ledger) (ledger.Decided, error) {
		return l.Acknowledge(doubted.Doubts, "tester", "it is so")
	})
	if run := d.Run(friday); doubted.Status != record.Partial || run.Status != record.OK || run.Warnings > 0 || run.Doubts != nil {
		t.Errorf("got %s, and then %+v", doubted.Status, run.Run)
	}
}
