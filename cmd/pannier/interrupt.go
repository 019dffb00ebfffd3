package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/whole"
)

var errInterrupted = errors.New("interrupted; earlier runs are untouched")

// After a signal the work has stopTime to stop by itself, and the process tidyTime more to remove
// unfinished files. That leaves a fifth of a second for the system to take back a large heap.
const stopTime, tidyTime = 600 * time.Millisecond, 200 * time.Millisecond

// services run until they are stopped, so a signal is no failure of theirs.
var services = []string{"schedule", "serve", "worker"}

// interruptible returns a context that ends on Ctrl-C or SIGTERM, and sees to it that the process then ends too.
// That is as safe as a kill: the ledger commits whole or not at all, and a run without a finish is interrupted.
func interruptible(args []string) context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		first := <-signals
		cancel()
		deadline, command := time.After(stopTime), commandName(args)
		service := slices.Contains(services, command)
		<-deadline
		// A service manager has its own deadline. Until then requests are answered, jobs handed back and alarms sent.
		if first == syscall.SIGTERM && (service || command == "run") {
			select {
			case <-signals: // tools such as timeout send theirs twice at once, which counts as one
			default:
			}
			go fmt.Fprintln(os.Stderr, "\npannier: stopping; interrupt again to end at once, which loses nothing that is recorded")
			<-signals
		}
		if service {
			endNow(nil)
		}
		endNow(errInterrupted)
	}()
	return ctx
}

func commandName(args []string) string {
	cmd, _, err := newRootCommand(&app{}).Find(args)
	if err != nil {
		return ""
	}
	return cmd.Name()
}

// endNow exits as a command that returned err does.
func endNow(err error) {
	exit := func() { os.Exit(fault.ExitCode(err)) }
	time.AfterFunc(tidyTime, exit) // the disk, or standard error, may be what hangs
	whole.Abandon()
	if err != nil {
		fmt.Fprintln(os.Stderr, "\npannier:", err)
	}
	exit()
}
