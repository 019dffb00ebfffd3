package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/site"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/schedule"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func newServeCommand(a *app) *cobra.Command {
	var o site.Options
	var tokenFile string
	var overdue bool
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Show the ledger in a browser, and as JSON",
		Long: `Serve the ledger, read-only: runs by date, each price's trace and history, search, and
the comparison of two runs. Every table downloads as CSV or xlsx. Scripts have /api, /healthz
and /metrics. The home page says when a run is overdue by the calendar and the schedule of
the settings, unless --overdue=false.

It listens on loopback unless --listen says otherwise. Any other address needs a token, from
PANNIER_TOKEN, --token-file or --token. A browser asks for it as the password, and a script
sends "Authorization: Bearer TOKEN". SIGTERM or Ctrl-C stops it cleanly.`,
		Example: "  pannier serve\n  pannier serve --listen :8443 --token-file token --tls-cert cert.pem --tls-key key.pem",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if o.Token, err = tokenFrom(o.Token, tokenFile); err != nil {
				return fault.Invalid(err)
			}
			if err := o.Validate(); err != nil {
				return fault.Invalid(err)
			}
			s, err := a.settings()
			if err != nil {
				return err
			}
			l, err := ledger.OpenReadOnly(s.Ledger)
			if err != nil {
				return err
			}
			defer l.Close()
			o.Setup = a.setup(s, l)
			if !cmd.Flags().Changed("overdue") {
				overdue = s.Date.IsZero() || schedule.HasRun(s.Ledger)
			}
			if overdue {
				if o.Timetable, err = timetableOf(o.Setup.Settings); err != nil {
					return err
				}
			}
			log := a.logger()
			pages, err := site.New(l, valuation.Engine{Workers: s.Workers}, o, log)
			if err != nil {
				return err
			}
			defer pages.Close()
			if !o.Local() && o.CertFile == "" {
				log.Warn("the token and the prices cross the network unencrypted: give --tls-cert and --tls-key")
			}
			return pages.Serve(cmd.Context(), func(url string) {
				if a.json {
					_ = term.JSON(a.stdout, serveJSON{url}) // stdout keeps its error
				} else {
					term.Line(a.stdout, "Serving the ledger at %s", url)
				}
			})
		},
	}
	f := cmd.Flags()
	f.StringVar(&o.Address, "listen", site.DefaultAddress, "`host:port` to listen on; port 0 takes a free one")
	f.StringVar(&o.Token, "token", "", "the `token` that requests need; other users of this machine can see it (default $PANNIER_TOKEN)")
	f.StringVar(&tokenFile, "token-file", "", "`file` that holds the token")
	f.StringSliceVar(&o.Hosts, "allow-host", nil, "`name` by which the site may be reached, as through a proxy; may be repeated")
	f.StringVar(&o.CertFile, "tls-cert", "", "`file` of the TLS certificate, in PEM")
	f.StringVar(&o.KeyFile, "tls-key", "", "`file` of its private key, in PEM")
	f.IntVar(&o.Rate, "rate", site.DefaultRate, "most requests a second from one client")
	f.BoolVar(&overdue, "overdue", false, "say when a scheduled run is late (default true, unless the settings fix the date)")
	cmd.MarkFlagsMutuallyExclusive("token", "token-file")
	return cmd
}

// setup describes the desk to a page. With no file of settings, the calendar and the schedule are those of the ledger's latest run.
func (a *app) setup(s config.Settings, l *ledger.Ledger) report.Setup {
	setup := report.Setup{File: a.settingsFile(), Settings: s}
	if setup.File != "" {
		return setup
	}
	run, err := l.Resolve(ledger.Latest)
	if err != nil {
		return setup // it has no run yet, or its pages will say what is wrong
	}
	if own, err := stored.Settings(run); err == nil {
		setup.Settings.Calendar, setup.Settings.Schedule = own.Calendar, own.Schedule
	}
	return setup
}

func timetableOf(s config.Settings) (*schedule.Timetable, error) {
	days, err := calendar.New(s.Calendar)
	if err != nil {
		return nil, err
	}
	times, err := schedule.NewTimetable(s.Schedule, days)
	return &times, err
}

// serveJSON is what "serve --json" prints once it listens.
type serveJSON struct {
	URL string `json:"url"`
}

// tokenFrom returns the token of the file, else of the flag, else of the environment.
func tokenFrom(flag, file string) (string, error) {
	if file == "" {
		return strings.TrimSpace(cmp.Or(flag, os.Getenv("PANNIER_TOKEN"))), nil
	}
	data, err := limit.LineBytes.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	token := strings.TrimSpace(strings.TrimPrefix(string(data), "\uFEFF"))
	if token == "" || strings.ContainsAny(token, "\r\n\x00") {
		return "", fmt.Errorf("--token-file: %s must hold the token as one line of UTF-8", file)
	}
	return token, nil
}
