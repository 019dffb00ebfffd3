package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/projected"
)

// Work does up to slots of the queue's jobs at once, until ctx ends. It then hands
// back those under way. It outlasts any outage of the database, but not a refusal.
func Work(ctx context.Context, o options.Queue, slots int, log *slog.Logger) error {
	self, err := newMember(slots)
	if err != nil {
		return err
	}
	return (&worker{perform: performer{sim.NewMemory(), new(projected.Cache)}.perform}).run(ctx, o, standard, self, log)
}

type worker struct {
	river.WorkerDefaults[jobArgs]
	db      *database
	perform func(context.Context, request, []sharedMarket, float64) (reply, error)
	shelf   shelf
	// refused holds the runs that have been told so in the log.
	refused map[string]bool

	mu   sync.Mutex
	held map[*river.Job[jobArgs]]context.CancelCauseFunc
}

func (w *worker) run(ctx context.Context, o options.Queue, t tuning, self member, log *slog.Logger) (err error) {
	defer func() {
		if ctx.Err() != nil {
			err = nil // being told to stop is how a worker ends
		}
	}()
	if w.db, err = connect(ctx, o, t, self, log); err != nil {
		return err
	}
	defer w.db.leave()
	w.held = map[*river.Job[jobArgs]]context.CancelCauseFunc{}
	workers := river.NewWorkers()
	river.AddWorker(workers, w)
	client, err := w.db.river(river.Config{
		ID: self.ID, Workers: workers, JobTimeout: -1,
		Queues: map[string]river.QueueConfig{self.queue(): {MaxWorkers: self.Slots}},
	})
	if err != nil {
		return err
	}
	if err := w.db.persist(ctx, func(context.Context) error { return client.Start(context.WithoutCancel(ctx)) }); err != nil {
		return err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		if err := client.StopAndCancel(ctx); err != nil {
			log.Warn("could not hand back the jobs under way; their runs will take them back", "cause", err)
		}
	}()
	log.Info("ready for jobs", "worker", self.Name, "cores", self.Slots, "version", self.Version, "build", fmt.Sprintf("%.12s", self.Build))
	for {
		if err := w.db.persist(ctx, w.look); err != nil {
			return fmt.Errorf("the queue failed: %w", err)
		}
		if !sleep(ctx, t.beat) {
			return nil
		}
	}
}

// look renews the jobs under way, stops those that their runs have removed, and says which runs it refuses.
func (w *worker) look(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, max(w.db.lease/3, 5*time.Second))
	defer cancel()
	if err := w.renew(ctx); err != nil {
		return err
	}
	runs, err := w.db.meet(ctx)
	if err != nil {
		return err
	}
	refused := map[string]bool{}
	for _, run := range runs {
		why := refusal(w.db.self, run)
		refused[run.ID] = why != ""
		if why != "" && !w.refused[run.ID] {
			w.db.log.Warn("refusing the jobs of a run", "from", run.Name, "why", why)
		}
	}
	w.refused = refused
	return nil
}

var errWithdrawn = errors.New("the run no longer wants the job")

func (w *worker) renew(ctx context.Context) error {
	w.mu.Lock()
	held := maps.Clone(w.held)
	w.mu.Unlock()
	var ids []int64
	for job := range held {
		ids = append(ids, job.ID)
	}
	if len(ids) == 0 {
		return nil
	}
	rows, _ := w.db.Query(ctx, `with renewed as (update pannier_queue.river_job set attempted_at = now()
			where id in (select id from pannier_queue.river_job where id = any($1) for update skip locked))
		select id from pannier_queue.river_job where id = any($1)`, ids)
	wanted, err := pgx.CollectRows(rows, pgx.RowTo[int64])
	if err != nil {
		return err
	}
	for job, cancel := range held {
		if !slices.Contains(wanted, job.ID) {
			cancel(errWithdrawn)
		}
	}
	return nil
}

// Work implements [river.Worker].
func (w *worker) Work(ctx context.Context, job *river.Job[jobArgs]) error {
	ctx, cancel := context.WithCancelCause(ctx)
	w.mu.Lock()
	w.held[job] = cancel
	w.mu.Unlock()
	defer func() {
		cancel(nil)
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.held, job)
	}()
	start := time.Now()
	switch err := w.answer(ctx, job.Args); {
	case err == nil:
		w.db.log.Debug("job done", "job", job.ID, "seconds", time.Since(start).Seconds())
	case errors.Is(err, pgx.ErrNoRows) || errors.Is(context.Cause(ctx), errWithdrawn):
		w.db.log.Info("job dropped: it was cancelled, or done by another", "job", job.ID)
	case ctx.Err() != nil:
		return river.JobSnooze(0) // this worker is stopping, which is no fault of the job
	default:
		w.db.log.Warn("job failed", "job", job.ID, "cause", err)
		return river.JobCancel(err) // its run sends it again
	}
	return nil
}

// answer stores the reply to a job, unless it has one. A fault in the pricing is a reply too.
func (w *worker) answer(ctx context.Context, job jobArgs) error {
	out, err := w.compute(ctx, job)
	if errors.Is(err, pgx.ErrNoRows) || ctx.Err() != nil {
		return errors.Join(err, ctx.Err())
	}
	var data []byte
	if err == nil {
		data, err = encode(&out)
	}
	if err != nil {
		w.db.log.Warn("job failed", "cause", err)
		if data, err = encode(&reply{Failure: fmt.Sprintf("worker %s: %v", w.db.self.Name, err)}); err != nil {
			return err
		}
	}
	return w.db.persist(ctx, func(ctx context.Context) error {
		_, err := w.db.Exec(ctx, "update pannier_queue.payloads set request = null, reply = $3 where run = $1 and number = $2 and reply is null", job.Run, job.Number, data)
		return err
	})
}

func (w *worker) compute(ctx context.Context, job jobArgs) (_ reply, err error) {
	defer parallel.Recover(&err)
	data, err := w.read(ctx, "select request from pannier_queue.payloads where run = $1 and number = $2 and reply is null", job.Run, job.Number)
	if err != nil {
		return reply{}, err
	}
	var r request
	if err := decode(data, &r); err != nil {
		return reply{}, err
	}
	markets, err := w.shelf.unpack(r.Markets, func(hash string) ([]byte, error) {
		return w.read(ctx, "select data from pannier_queue.parts where run = $1 and hash = $2", job.Run, hash)
	})
	if err != nil {
		return reply{}, err
	}
	return w.perform(ctx, r, markets, 2*w.db.pieceSeconds)
}

func (w *worker) read(ctx context.Context, query string, args ...any) (data []byte, err error) {
	err = w.db.persist(ctx, func(ctx context.Context) error { return w.db.QueryRow(ctx, query, args...).Scan(&data) })
	return data, err
}
