package main

import (
	"cmp"
	"errors"
	"log/slog"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/run/queue"
)

func newWorkerCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Price for runs on other machines, through a PostgreSQL queue",
		Long: `Take pricing jobs from "run --queue" and "stress --queue" until told to stop. A worker
needs only the queue's URL. It refuses the jobs of a run that is another build, or whose
CPU gives other bits, and says why.

Others on the machine can see a command line: put a URL with a password in PANNIER_QUEUE.`,
		Example: "  pannier worker --queue postgres://pannier@db.example.com/pannier\n  pannier worker --workers 8 --verbose",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := a.settings()
			if err != nil {
				return err
			}
			if s.Queue.URL == "" {
				return fault.Invalid(errors.New("a worker needs a queue: give its URL with --queue or PANNIER_QUEUE"))
			}
			return queue.Work(cmd.Context(), s.Queue, cmp.Or(s.Workers, runtime.GOMAXPROCS(0)), a.loggerAt(slog.LevelInfo))
		},
	}
	cmd.Flags().String("queue", "", "`URL` of the PostgreSQL database that holds the queue")
	return cmd
}

// addQueueFlags adds the flags that hand a command's pricing to workers. They reach it through its settings.
func addQueueFlags(cmd *cobra.Command) {
	cmd.Flags().String("queue", "", "`URL` of a PostgreSQL database through which workers do the pricing")
	cmd.Flags().Int("queue-timeout", 0, "`seconds` to wait while no worker is at work (default 300)")
}
