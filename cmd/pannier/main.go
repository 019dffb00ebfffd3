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
	_ "time/tzdata" // exchanges' zones, on machines that have none

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/run/queue"
)

func main() {
	spaceOutCollections()
	// A closed pipe then fails the write instead of killing a run half way.
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(execute(interruptible(os.Args[1:]), os.Args[1:], os.Stdout, os.Stderr))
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
		err = errInterrupted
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
