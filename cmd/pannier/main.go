// Pannier revalues a book of options on market quotes and records every run.
// Run "pannier help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
	_ "time/tzdata" // exchanges' zones, on machines that have none

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/run/queue"
)

func main() {
	spaceOutCollections()
	// A closed pipe then fails the write instead of killing a run half way.
	signal.Ignore(syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks the work to stop, and a later one ends the process.
	// Tools such as timeout send theirs twice at once, which counts as one.
	context.AfterFunc(ctx, func() {
		time.Sleep(time.Second)
		stop()
		fmt.Fprintln(os.Stderr, "\npannier: stopping; interrupt again to end at once, which loses nothing that is recorded")
	})
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &checkedWriter{w: stdout}
	a := &app{stdout: out, stderr: stderr}
	root := newRootCommand(a)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	a.progress.Clear()
	switch {
	case err != nil && !a.started:
		err = fault.Invalid(fmt.Errorf("%w\nsee %q", err, cmd.CommandPath()+" --help"))
	case out.err != nil:
		err = fmt.Errorf("cannot write the output, though whatever was recorded stays recorded: %w", out.err)
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		err = errors.New("interrupted; earlier runs are untouched")
	}
	if err != nil {
		fmt.Fprintln(stderr, "pannier:", display.Lines(queue.Withhold(err.Error())))
	}
	return fault.ExitCode(err)
}

// checkedWriter keeps its first error, so that commands need not check each line that they print.
type checkedWriter struct {
	w   io.Writer
	err error
}

func (c *checkedWriter) Write(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.w.Write(p)
	}
	return n, c.err
}
