package alarm

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Every metric is read from the ledger at each scrape, so it survives restarts and counts runs from any process.

// Metrics serves l's metrics. If next is not nil, it gives the time of the next scheduled run.
// A ledger that cannot be read is answered with status 500, which Prometheus shows as down.
func Metrics(l *ledger.Ledger, next func() time.Time) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{l})
	if next != nil {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "pannier_next_run_timestamp_seconds", Help: "When the next scheduled run is due.",
		}, func() float64 { return seconds(next()) }))
	}
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func metric(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("pannier_"+name, help, labels, nil)
}

var (
	runsTotal    = metric("runs_total", "Runs that have ended, by status.", "status")
	running      = metric("runs_in_progress", "Runs that are in progress.")
	successTime  = metric("last_success_timestamp_seconds", "When a run last ended with status ok, or 0.")
	successDate  = metric("last_success_date_seconds", "The latest valuation date with an ok run, as 00:00 UTC, or 0.")
	lastTime     = metric("last_run_timestamp_seconds", "When the last run ended.")
	lastStatus   = metric("last_run_status", "1 for the last run's status, and 0 for the others.", "status")
	lastDuration = metric("last_run_duration_seconds", "How long the last run took.")
	lastStage    = metric("last_run_stage_seconds", "How long each stage of the last run took.", "stage")
	lastCount    = metric("last_run_contracts", "The last run's contracts that are priced, unpriced, or priced but stale.", "state")
	lastWarnings = metric("last_run_warnings", "The last run's findings that are more than notes.")
	openDoubts   = metric("open_doubts", "Doubts that are open on the latest valuation date that has prices.")
)

type collector struct{ ledger *ledger.Ledger }

// Describe sends nothing, which lets the last run's metrics be absent until there is one.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	runs, _, err := c.ledger.List(ledger.Filter{})
	if err != nil {
		out <- prometheus.NewInvalidMetric(runsTotal, err)
		return
	}
	counts := map[record.Status]float64{}
	var success time.Time
	var date market.Date
	for _, r := range runs {
		counts[r.Status]++
		if r.Status == record.OK {
			date = max(date, r.Date)
			if r.Finished.After(success) {
				success = r.Finished
			}
		}
	}
	for _, status := range []record.Status{record.OK, record.Partial, record.Failed, record.Interrupted} {
		out <- prometheus.MustNewConstMetric(runsTotal, prometheus.CounterValue, counts[status], string(status))
	}
	out <- gauge(running, counts[record.Running])
	out <- gauge(successTime, seconds(success))
	out <- gauge(successDate, seconds(date.Time()))
	if doubts, err := OpenDoubts(c.ledger); err != nil {
		out <- prometheus.NewInvalidMetric(openDoubts, err)
	} else {
		out <- gauge(openDoubts, float64(len(doubts)))
	}
	if counts[record.OK]+counts[record.Partial]+counts[record.Failed] > 0 {
		c.collectLast(out)
	}
}

func (c collector) collectLast(out chan<- prometheus.Metric) {
	run, err := c.ledger.Resolve(ledger.Latest)
	if err != nil {
		out <- prometheus.NewInvalidMetric(lastTime, err)
		return
	}
	out <- gauge(lastTime, seconds(run.Finished))
	out <- gauge(lastDuration, run.Finished.Sub(run.Started).Seconds())
	out <- gauge(lastWarnings, float64(run.Warnings))
	out <- gauge(lastCount, float64(run.Total.Priced), "priced")
	out <- gauge(lastCount, float64(run.Total.Unpriced), "unpriced")
	out <- gauge(lastCount, float64(run.Total.Stale), "stale")
	is := map[record.Status]float64{run.Status: 1}
	for _, status := range []record.Status{record.OK, record.Partial, record.Failed} {
		out <- gauge(lastStatus, is[status], string(status))
	}
	stages := map[string]float64{}
	for _, t := range run.Timings {
		stages[t.Stage] += t.Seconds
	}
	for stage, took := range stages { // the registry sorts them
		out <- gauge(lastStage, took, stage)
	}
}

func gauge(d *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
}

// seconds returns t in Unix time, and 0 for an unset time or date.
func seconds(t time.Time) float64 { return max(0, float64(t.UnixMilli())/1000) }
