package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/user"
	"slices"
	"time"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/buildinfo"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// job is one run on its way through the stages. A new run, a rerun and a replay
// differ only in where its inputs come from.
type job struct {
	Runner

	// The inputs.
	date     market.Date
	book     book.Book
	bookName string
	bookData []byte
	policies document
	earlier  stored.Earlier
	sources  stages.Sources

	// What the stages have made so far.
	demand stages.Demand
	quotes stages.Quotes
	fits   stored.Calibration
	matrix correlate.Result
	market resolve.Market
	// smiles are those of the fits, without any variance of the rate.
	smiles   map[string]*market.Smile
	findings []market.Finding

	run    record.Run
	writer *ledger.Writer
	log    *slog.Logger
}

// record notes the run's start, goes through the stages, and notes how it ended.
func (j *job) record(ctx context.Context, l *ledger.Ledger, compute func(context.Context) error) (_ Outcome, err error) {
	j.run.Date, j.run.Started, j.run.Seed = j.date, j.now().UTC(), j.Settings.Price.Seed
	j.run.Synthetic = j.run.Synthetic || j.Settings.Synthetic
	j.run.Build, j.run.CPU = buildinfo.Build(), buildinfo.CPU()
	j.run.Format, j.run.Revisions = record.Format, replay.Current()
	if u, err := user.Current(); err == nil {
		j.run.User = u.Username
	}
	if j.writer, err = l.Begin(j.run); err != nil {
		return Outcome{}, err
	}
	defer j.writer.Close()
	var log bytes.Buffer
	kept := slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})
	j.log = slog.New(slog.NewMultiHandler(kept, j.logger().Handler())).With("run", j.writer.ID())
	j.log.Info("started", "date", j.date, "trades", len(j.book.Trades), "funds", len(j.book.Funds))

	cause := compute(ctx)
	j.conclude(ctx, cause)
	if err := j.storeEvidence(&log); err != nil && cause == nil {
		cause = err
		j.conclude(ctx, cause)
	}
	j.run.Finished = j.now().UTC()
	run, head, err := j.writer.Finish(j.run)
	if run == nil {
		return Outcome{}, fmt.Errorf("run %s could not be recorded: %w", j.writer.ID(), errors.Join(cause, err))
	}
	if err = errors.Join(cause, err); err != nil {
		err = fmt.Errorf("run %s failed: %w", run.ID, err)
	}
	return Outcome{run.Run, string(head), j.quotes.Passing}, err
}

func (j *job) conclude(ctx context.Context, cause error) {
	switch {
	case cause != nil && ctx.Err() != nil:
		j.run.Status, j.run.Cause = record.Interrupted, "it was told to stop"
	case cause != nil:
		j.run.Status, j.run.Cause = record.Failed, cause.Error()
	case j.run.Total.Unpriced > 0:
		j.run.Status = record.Partial
	default:
		j.run.Status = record.OK
	}
	if cause != nil {
		j.run.Total = record.Total{}
	}
	j.log.Info("ended", "status", j.run.Status, "cause", j.run.Cause, "priced", j.run.Total.Priced, "unpriced", j.run.Total.Unpriced)
}

func (j *job) storeEvidence(log *bytes.Buffer) error {
	j.settleDoubts()
	for _, f := range j.findings {
		if f.Severity != market.Note {
			j.run.Warnings++
		}
	}
	var logErr error
	j.run.Parts.Log, logErr = j.writer.PutBytes(log.Bytes())
	return errors.Join(logErr, put(j, &j.run.Parts.Findings, append([]market.Finding{}, j.findings...)))
}

// A stage is one step of a job. It leaves its outcome in the job, and stores it.
type stage struct {
	name record.Stage
	run  func(context.Context) error
}

// stages lists them in order. Fetching is no part of a replay's report, since it only stores the inputs.
func (j *job) stages() []stage {
	return []stage{
		{"fetch", j.fetch},
		{record.CalibrateStage, j.calibrate},
		{record.CorrelateStage, j.correlate},
		{record.ResolveStage, j.resolve},
		{record.PriceStage, j.price},
	}
}

func (j *job) compute(ctx context.Context) error {
	for _, s := range j.stages() {
		if err := j.perform(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

func (j *job) perform(ctx context.Context, s stage) (err error) {
	defer func(start time.Time) {
		seconds := time.Since(start).Seconds()
		j.run.Timings = append(j.run.Timings, record.Timing{Stage: string(s.name), Seconds: seconds})
		j.log.Info("stage ended", "stage", s.name, "seconds", seconds, "findings", len(j.findings))
	}(time.Now())
	defer parallel.Recover(&err)
	return s.run(ctx)
}

// fetch stores every input, so that all later stages can be run again offline.
func (j *job) fetch(ctx context.Context) (err error) {
	j.Settings.Price = stages.MethodOfRun(j.Settings.Price, j.book.Trades)
	if err := j.storeOwnInputs(); err != nil {
		return err
	}
	j.demand, j.run.Controls = stages.DemandOfRun(j.book, j.date, j.Settings), slices.Clone(j.book.Controls)
	j.quotes, err = stages.Gatherer{
		Settings: j.Settings, Sources: j.sources, Keep: j.writer.PutBytes, Earlier: j.earlier,
		Progress: func(done, total int64) { j.report("fetch", done, total) },
	}.Gather(ctx, j.demand)
	j.demand = j.demand.In(j.Settings, j.quotes.Currencies)
	j.run.Inputs = append(j.run.Inputs, j.quotes.Inputs...)
	j.findings = slices.Concat(j.book.FindingsIn(j.Settings.Market.Currency), j.earlier.Findings, j.quotes.Findings)
	for _, input := range j.quotes.Inputs {
		j.log.Debug("input", "kind", input.Kind, "symbol", input.Symbol, "source", input.Source, "name", input.Name, "error", input.Error)
	}
	if err != nil {
		return err
	}
	return j.writer.Checkpoint(j.run)
}

func (j *job) calibrate(ctx context.Context) error {
	fits, findings, err := stages.Calibrate(ctx, j.demand, j.quotes, j.Settings, j.earlier.Fits)
	j.fits, j.findings = fits, append(j.findings, findings...)
	if err != nil {
		return j.withGaps(err)
	}
	if err := put(j, &j.run.Parts.Calibration, fits); err != nil {
		return err
	}
	if len(fits.Fits) > 0 || len(fits.Refused) == 0 {
		return nil
	}
	errs := []error{errors.New("no symbol has usable quotes:")} //nolint:revive,staticcheck // a list follows
	for _, r := range fits.Refused {
		errs = append(errs, fmt.Errorf("  %s: %s", r.Symbol, r.Cause))
	}
	return errors.Join(errs...)
}

// withGaps adds the symbols' gaps to err, so that all can be mended at once.
func (j *job) withGaps(err error) error {
	for _, gap := range j.quotes.Gaps {
		if gap.Need.Symbol != "" {
			err = errors.Join(err, fmt.Errorf("  %s: %s", gap.Need.Symbol, gap.Cause))
		}
	}
	return err
}

func (j *job) correlate(ctx context.Context) (err error) {
	if j.matrix, err = stages.Correlate(ctx, j.demand, j.quotes, j.Settings); err != nil {
		return err
	}
	j.findings = append(j.findings, j.matrix.Findings...)
	return put(j, &j.run.Parts.Correlation, j.matrix)
}

func (j *job) resolve(context.Context) error {
	adjusted, findings := stages.Adjusted(j.fits, j.matrix.Correlation, j.Settings)
	j.market = stages.MarketOfAdjusted(j.demand, j.quotes, j.Settings, adjusted, j.matrix, j.earlier)
	j.smiles, j.findings = adjusted.Smiles(), append(j.findings, findings...)
	for _, f := range resolve.Doubts(j.book.Trades, j.market) {
		if slices.Contains(j.market.Doubted, f.Doubt) { // its trade will be refused, and so have no findings
			j.findings = append(j.findings, f)
		}
	}
	return errors.Join(put(j, &j.run.Parts.Model, j.market.Model), put(j, &j.run.Parts.Market, j.market))
}

// put stores one of the run's parts.
func put[T any](j *job, hash *record.Hash, part T) (err error) {
	*hash, err = j.writer.PutJSON(part)
	return err
}
