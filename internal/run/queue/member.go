package queue

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/pannier-go/pannier/internal/store/buildinfo"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// A member is a run or a worker that is using the queue.
type member struct {
	ID string
	// Slots is the number of jobs that a worker does at once. It is 0 for a run.
	Slots int
	// Name, Version and CPU are for people. Build and Probe decide who may work for whom.
	Name, Version, Build, CPU, Probe string
}

func newMember(slots int) (member, error) {
	bits, err := probe()
	host, _ := os.Hostname()
	build, cpu := buildinfo.Build(), buildinfo.CPU()
	return member{
		ID: rand.Text(), Slots: slots, Name: fmt.Sprintf("%s:%d", host, os.Getpid()), Version: build.Version, Build: build.ID,
		CPU: strings.TrimSpace(cpu.Model + " " + cpu.Arch + " " + cpu.Kernels), Probe: bits,
	}, err
}

// queue names the River queue of the members that give m's bits.
func (m member) queue() string { return digest([]byte(m.Build + m.Probe))[:32] }

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// refusal says why a worker may not do a run's jobs, or nothing if it may.
func refusal(worker, run member) string {
	switch {
	case worker.Build != run.Build:
		return fmt.Sprintf("the worker is another build (%s, %.12s) than the run (%s, %.12s): copy the same executable to both",
			worker.Version, worker.Build, run.Version, run.Build)
	case worker.Probe != run.Probe:
		return fmt.Sprintf("the worker's CPU (%s) gives other bits in a probe computation than the run's (%s): use machines of one kind",
			worker.CPU, run.CPU)
	}
	return ""
}

type execer interface {
	Exec(context.Context, string, ...any) (pgconn.CommandTag, error)
}

// announce shows that m lives.
func (m member) announce(ctx context.Context, db execer) error {
	_, err := db.Exec(ctx, `insert into pannier_queue.members (id, slots, name, version, build, cpu, probe)
		values ($1, $2, $3, $4, $5, $6, $7) on conflict (id) do update set seen = now()`,
		m.ID, m.Slots, m.Name, m.Version, m.Build, m.CPU, m.Probe)
	return err
}

// meet announces this process, clears up after the dead, and returns the living of the other kind: a run's workers, or a worker's runs.
func (db *database) meet(ctx context.Context) ([]member, error) {
	if err := db.self.announce(ctx, db); err != nil {
		return nil, err
	}
	if err := db.sweep(ctx); err != nil {
		return nil, err
	}
	rows, _ := db.Query(ctx, `select id, slots, name, version, build, cpu, probe from pannier_queue.members
		where seen > now() - $1::interval and (slots = 0) = $2 order by name`, db.lease, db.self.Slots > 0)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[member])
}

//go:embed probe.yaml
var probeRequest []byte

// probe returns a hash of the bits that this process gets from each family of
// estimators, and from the library functions that choose their code by the CPU.
var probe = sync.OnceValues(func() (string, error) {
	request, err := book.ParseRequest("the probe", probeRequest)
	if err != nil {
		return "", err
	}
	outcomes, err := valuation.Local{}.Trades(context.Background(), valuation.Task{Trades: request.Trades, Market: resolve.MarketOf(request)})
	if err != nil {
		return "", err
	}
	for _, o := range outcomes {
		if o.Error != "" {
			return "", errors.New("this machine cannot do the probe computation: " + o.Error)
		}
	}
	data, err := json.Marshal(outcomes)
	for i := range 2048 {
		x := float64(i+1) / 101
		data = fmt.Appendf(data, "%x", []float64{math.Exp(10 - x), math.Log(x), math.Pow(x, 0.3), math.Erfc(x / 4), math.Sin(x), math.Cos(x)})
	}
	return digest(data), err
})
