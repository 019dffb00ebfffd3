package report

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Setup is the settings in use and their file, if they have one. A command that a page suggests names them.
type Setup struct {
	File     string
	Settings config.Settings
}

// again says how to repeat a run that failed or was interrupted.
func (v runView) again() section {
	s, run := section{ID: "again", Title: "To run it again"}, v.Run
	if run.Good() || run.Status == record.Running || v.Bundled {
		return s
	}
	var ways facts
	add := func(label string, words ...string) {
		words = slices.Concat([]string{"pannier", "run"}, words, v.Setup.flags(run))
		for i, word := range words {
			words[i] = display.ShellWord(word)
		}
		ways.add(label, cell{Text: strings.Join(words, " "), Class: "code command"})
	}
	const asStored = "On the market data that was stored"
	if run.RerunOf != "" {
		add(asStored, "--rerun", run.RerunOf, "--reason", run.Reason)
	}
	fetch := []string{"--date", run.Date.String()}
	if days, err := calendar.New(v.Setup.Settings.Calendar); err == nil && days.WhyClosed(run.Date) != "" {
		fetch = append(fetch, "--closed-day")
	}
	add("Reading the market data afresh", fetch...)
	if run.RerunOf == "" && hasItsInputs(run) {
		add(asStored, "--rerun", run.ID, "--reason", "run "+run.ID+" "+fate(run.Status))
	}
	advice := "A command takes today's settings, so add any flags that the run had, such as --greeks. The run stays in the ledger."
	if v.Setup.File == "" {
		advice = "Give the command in the folder of the settings, or name their file with --config. " + advice
	}
	if run.Status == record.Failed {
		advice = "First mend what made it fail. " + advice
	}
	return s.with(ways, note{Text: advice, Class: muted})
}

// hasItsInputs reports whether a run stored all its market data. One that failed with some missing would fail again on the rest.
func hasItsInputs(run *ledger.Run) bool {
	died := run.Finished.IsZero() // and is known by its last checkpoint, which follows the fetch
	calibrated := slices.ContainsFunc(run.Timings, func(t record.Timing) bool { return t.Stage == string(record.CalibrateStage) })
	wouldFail := run.Status == record.Failed && slices.ContainsFunc(run.Inputs, func(in record.Input) bool { return in.Error != "" })
	return run.Parts.Settings != "" && (died || calibrated) && !wouldFail
}

// flags point a command at the settings, the ledger and a run's book, from any folder.
func (s Setup) flags(run *ledger.Run) (flags []string) {
	if s.File != "" {
		flags = append(flags, "--config", absolute(s.File))
	}
	if s.Settings.Ledger != "" {
		flags = append(flags, "--ledger", absolute(s.Settings.Ledger))
	}
	// The run's own path is from a folder that it did not record.
	book, ok := stored.Input(run.Run, record.BookInput)
	usual, own := absolute(s.Settings.Book), filepath.Clean(book.Name)
	if ok && usual != absolute(own) && !strings.HasSuffix(usual, string(filepath.Separator)+own) {
		flags = append(flags, "--book", book.Name)
	}
	return flags
}

func absolute(name string) string {
	if whole, err := filepath.Abs(name); err == nil {
		return whole
	}
	return name
}
