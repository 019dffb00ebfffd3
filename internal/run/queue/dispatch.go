package queue

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
)

const (
	// sendBytes bounds one transaction, so that replies and heartbeats are not held up behind it.
	sendBytes = 4 << 20
	// mostTries ends a run whose job kills every worker that takes it.
	mostTries = 5
)

var errGivenUp = fmt.Errorf("a job was lost %d times: see whether the workers run out of memory", mostTries)

// A dispatcher is the one goroutine of a run that talks to the database. Each of its steps may be repeated.
type dispatcher struct {
	*database
	client  *Client
	river   *river.Client[pgx.Tx]
	timeout time.Duration

	count  int64
	unsent []*job
	// waiting holds the jobs sent, by number, and stored the hashes of the parts sent.
	waiting map[int64]*job
	stored  map[string]bool

	// active is when the run last had nothing to wait for, or saw work being done.
	active, looked, complained time.Time
	// refusals says why each of the workers now there refuses, and told has those already logged.
	refusals []string
	told     map[string]bool
	outage   error
}

func newDispatcher(ctx context.Context, c *Client, timeout time.Duration) (d *dispatcher, err error) {
	d = &dispatcher{database: c.db, client: c, timeout: timeout, waiting: map[int64]*job{}, stored: map[string]bool{}, told: map[string]bool{}}
	if d.river, err = c.db.river(river.Config{}); err != nil {
		return nil, err
	}
	return d, d.persist(ctx, d.look)
}

// run returns why no more replies will come.
func (d *dispatcher) run(ctx context.Context) error {
	pause := d.beat
	for {
		idle := len(d.unsent)+len(d.waiting) == 0
		select {
		case <-ctx.Done():
			return ctx.Err()
		case j := <-d.client.jobs:
			d.accept(j)
		case <-time.After(pause):
		}
		for range len(d.client.jobs) {
			d.accept(<-d.client.jobs)
		}
		if idle {
			d.active = time.Now()
		}
		err := d.attempt(ctx, d.step)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case lasting(err) || errors.Is(err, errGivenUp):
			return fmt.Errorf("the queue failed: %w", err)
		case err != nil:
			pause = d.beat / 2
		case len(d.unsent) > 0:
			pause = 0
		case len(d.waiting) == 0:
			pause = d.beat
		default:
			// Replies are asked for more rarely the longer none has come.
			pause = min(max(time.Since(d.active)/4, 2*time.Millisecond), d.beat/20)
		}
		d.outage = err
		if len(d.unsent)+len(d.waiting) > 0 {
			if err := d.wait(); err != nil {
				return err
			}
		}
	}
}

func (d *dispatcher) accept(j *job) {
	d.count++
	j.number, d.unsent = d.count, append(d.unsent, j)
}

// wait says now and then what holds the run up, and returns an error when that has gone on too long.
func (d *dispatcher) wait() error {
	waited := time.Since(d.active)
	if waited < min(3*d.beat, d.timeout/2) {
		return nil
	}
	what := `a worker: start one with "pannier worker --queue URL"`
	switch {
	case d.outage != nil:
		what = "the queue's database: " + d.outage.Error()
	case d.client.slots.Load() > 0:
		what = "a worker to take a job, though some are connected: see their logs"
	case len(d.refusals) > 0:
		what = "a worker that gives the same bits; " + strings.Join(d.refusals[:min(len(d.refusals), 3)], "; ")
	}
	if waited >= d.timeout {
		return fmt.Errorf("timed out after %v (queue.timeout_seconds) of waiting for %s", d.timeout, what)
	}
	if time.Since(d.complained) > d.lease {
		d.complained = time.Now()
		d.log.Warn("waiting for "+strings.ReplaceAll(what, `"`, "'"), "jobs", len(d.unsent)+len(d.waiting), "timeout", d.timeout)
	}
	return nil
}

func (d *dispatcher) step(ctx context.Context) error {
	if time.Since(d.looked) >= min(d.beat, d.timeout/4) {
		if err := d.look(ctx); err != nil {
			return err
		}
	}
	if err := d.send(ctx); err != nil {
		return err
	}
	return d.collect(ctx)
}

// send stores some jobs with their payloads, all or none.
func (d *dispatcher) send(ctx context.Context) error {
	var (
		rows  pgx.Batch
		jobs  []river.InsertManyParams
		size  int
		added = map[string]bool{}
	)
	for _, j := range d.unsent {
		for hash, data := range j.parts {
			if !d.stored[hash] && !added[hash] {
				rows.Queue("insert into pannier_queue.parts values ($1, $2, $3) on conflict do nothing", d.self.ID, hash, data)
				added[hash], size = true, size+len(data)
			}
		}
		rows.Queue("insert into pannier_queue.payloads values ($1, $2, $3) on conflict do nothing", d.self.ID, j.number, j.request)
		jobs = append(jobs, river.InsertManyParams{Args: jobArgs{d.self.ID, j.number}, InsertOpts: &river.InsertOpts{Queue: d.self.queue()}})
		if size += len(j.request); size >= sendBytes {
			break
		}
	}
	if len(jobs) == 0 {
		return nil
	}
	err := pgx.BeginFunc(ctx, d, func(tx pgx.Tx) error {
		if err := d.self.announce(ctx, tx); err != nil {
			return err
		}
		if err := tx.SendBatch(ctx, &rows).Close(); err != nil {
			return err
		}
		_, err := d.river.InsertManyTx(ctx, tx, jobs)
		return err
	})
	if err != nil {
		return err
	}
	maps.Copy(d.stored, added)
	for _, j := range d.unsent[:len(jobs)] {
		d.waiting[j.number] = j
	}
	d.unsent = slices.Delete(d.unsent, 0, len(jobs))
	return nil
}

// collect hands over the replies and removes them. A job waits only once, so a second reply to it is dropped.
func (d *dispatcher) collect(ctx context.Context) error {
	if len(d.waiting) == 0 {
		return nil
	}
	var (
		number int64
		data   []byte
		taken  []int64
	)
	rows, _ := d.Query(ctx, "select number, reply from pannier_queue.payloads where run = $1 and reply is not null limit 64", d.self.ID)
	_, err := pgx.ForEachRow(rows, []any{&number, &data}, func() error {
		if j, ok := d.waiting[number]; ok {
			j.reply <- data
			delete(d.waiting, number)
		}
		taken, d.active = append(taken, number), time.Now()
		return nil
	})
	if err == nil && len(taken) > 0 {
		_, err = d.Exec(ctx, "delete from pannier_queue.payloads where run = $1 and number = any($2)", d.self.ID, taken)
	}
	return err
}

// look sees who is there, and puts right the jobs that nobody is doing.
func (d *dispatcher) look(ctx context.Context) error {
	workers, err := d.meet(ctx)
	if err != nil {
		return err
	}
	slots := 0
	d.refusals = nil
	for _, w := range workers {
		why := refusal(w, d.self)
		if why == "" {
			slots += w.Slots
			continue
		}
		d.refusals = append(d.refusals, w.Name+" refuses, since "+why)
		if !d.told[w.ID] {
			d.told[w.ID] = true
			d.log.Warn("a worker refuses the jobs", "worker", w.Name, "why", why)
		}
	}
	d.client.slots.Store(int64(slots))
	if len(d.waiting) > 0 {
		if err := d.rescue(ctx); err != nil {
			return err
		}
		if err := d.resend(ctx); err != nil {
			return err
		}
	}
	d.looked = time.Now()
	return nil
}

// rescue frees the jobs whose workers have stopped renewing them. River's own rescuer
// goes by a job's age alone, so it cannot tell a dead worker from a long job.
func (d *dispatcher) rescue(ctx context.Context) error {
	var (
		freed, tries int
		working      bool
	)
	err := d.QueryRow(ctx, `with freed as (
			update pannier_queue.river_job set state = 'available' where id in (select id from pannier_queue.river_job
				where state = 'running' and args @> jsonb_build_object('run', $2::text) and `+silent("attempted_at")+` for update skip locked)
			returning attempt)
		select count(*), coalesce(max(attempt), 0),
			exists (select from pannier_queue.river_job where state = 'running' and queue = $3 and not `+silent("attempted_at")+`)
		from freed`, d.lease, d.self.ID, d.self.queue()).Scan(&freed, &tries, &working)
	if working {
		d.active = time.Now() // the workers may be busy with another run, which will end
	}
	if tries >= mostTries {
		return errGivenUp
	}
	if freed > 0 {
		d.log.Warn("a worker fell silent, so its jobs go to another", "jobs", freed)
	}
	return err
}

// resend takes back the jobs that the database has lost, in a crash or because this run was taken for dead.
func (d *dispatcher) resend(ctx context.Context) error {
	rows, _ := d.Query(ctx, `select unnest($2::bigint[])
		except select (args->>'number')::bigint from pannier_queue.river_job where finalized_at is null and args @> jsonb_build_object('run', $1::text)
		except select number from pannier_queue.payloads where run = $1 and reply is not null`, d.self.ID, slices.Collect(maps.Keys(d.waiting)))
	lost, err := pgx.CollectRows(rows, pgx.RowTo[int64])
	if err != nil || len(lost) == 0 {
		return err
	}
	d.log.Warn("the database lost some jobs, which are sent again", "jobs", len(lost))
	clear(d.stored)
	for _, number := range lost {
		j := d.waiting[number]
		j.losses++
		if j.losses >= mostTries {
			return errGivenUp
		}
		delete(d.waiting, number)
		d.unsent = append(d.unsent, j)
	}
	return nil
}
