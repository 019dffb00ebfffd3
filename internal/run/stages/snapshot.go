package stages

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// Snapshot says what was saved.
type Snapshot struct {
	Date market.Date `json:"date"`
	// Market is the settings that read it.
	Market   Settings         `json:"market"`
	Saved    []Item           `json:"saved"`
	Findings []market.Finding `json:"findings"`
}

// Settings is the part of the market section that names files.
type Settings struct {
	Source  string `json:"source"`
	Chains  string `json:"chains"`
	History string `json:"history"`
	Rates   string `json:"rates"`
	FX      string `json:"fx,omitempty"`
	// Currencies holds each entry whole, since a list in the settings is replaced and not merged.
	Currencies []fetch.Currency `json:"currencies,omitempty"`
}

// Item is the data of one need.
type Item struct {
	Kind   fetch.Kind `json:"kind"`
	Symbol string     `json:"symbol,omitempty"`
	Source string     `json:"source"`
	// Count is the number of quotes, closes, rates or past curves.
	Count  int    `json:"count"`
	Folder string `json:"folder"`
}

// Taker takes snapshots.
type Taker struct {
	Settings config.Settings
	Now      func() time.Time
	// Progress, if set, is told as each need is settled.
	Progress func(done, total int64)
}

// Take fetches what d needs and saves it under dir, in a folder for each date,
// kind and symbol. Needs that no source meets are failures among the findings,
// and leave what was saved before. Data that it replaces moves to the date's
// folder ".earlier".
func (t Taker) Take(ctx context.Context, d Demand, dir string) (Snapshot, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Snapshot{}, err
	}
	// A folder that cannot be written should not cost a download.
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Snapshot{}, fmt.Errorf("cannot save a snapshot: %w: name another folder with --out", err)
	}
	d.withoutGrids = true
	quotes, raws, err := t.gather(ctx, d)
	if err != nil {
		return Snapshot{}, err
	}
	needs := d.In(t.Settings, quotes.Currencies).Needs(t.Settings)
	needs = slices.DeleteFunc(needs, func(n fetch.Need) bool { return quotes.From[n] == "" })
	l := newLayout(dir, t.Settings.Market, quotes, needs, raws)
	s := Snapshot{Date: d.Date, Market: l.settings(), Saved: []Item{}, Findings: append([]market.Finding{}, quotes.Findings...)}
	written := map[string]string{} // the source of each folder
	for _, n := range needs {
		item := Item{n.Kind, n.Symbol, quotes.From[n], count(quotes, n), l.folder(n)}
		if source := written[item.Folder]; source != "" && source != item.Source {
			s.Findings = append(s.Findings, market.Finding{
				Stage: "fetch", Severity: market.Warning, Code: "past-not-saved", Symbol: n.Symbol,
				Message: fmt.Sprintf("the curve came from %s and its past from %s, so only the curve is saved", source, item.Source),
			})
			continue
		}
		if written[item.Folder] == "" {
			whole := l.withPast(n, quotes)
			files, err := withLaterCloses(quotes, n, l.fileNames(whole, item.Source, raws[whole]))
			if err == nil {
				err = replace(filepath.Join(dir, n.Date.String()), item.Folder, files, t.Now())
			}
			if err != nil {
				return s, fmt.Errorf("cannot save the snapshot: %w", err)
			}
		}
		s.Saved, written[item.Folder] = append(s.Saved, item), item.Source
	}
	return s, nil
}

// gather returns the quotes, and the bytes of the source that met each need.
func (t Taker) gather(ctx context.Context, d Demand) (Quotes, map[fetch.Need][]fetch.Raw, error) {
	sources, err := fetch.NewSources(t.Settings.Market, t.Now)
	if err != nil {
		return Quotes{}, nil, err
	}
	tape := &tape{raws: map[attempt][]fetch.Raw{}}
	quotes, err := Gatherer{Settings: t.Settings, Progress: t.Progress, Sources: func(n fetch.Need) (taped []fetch.Source) {
		for _, source := range sources.For(n) {
			taped = append(taped, tapedSource{source, tape})
		}
		return taped
	}}.Gather(ctx, d)
	raws := map[fetch.Need][]fetch.Raw{}
	for n, source := range quotes.From {
		raws[n] = tape.raws[attempt{n, source}]
	}
	return quotes, raws, err
}

// withLaterCloses adds to a history's files what later sources gave for its holes.
func withLaterCloses(q Quotes, n fetch.Need, files []fetch.Raw) ([]fetch.Raw, error) {
	if n.Kind != fetch.History {
		return files, nil
	}
	for _, l := range q.later[n.Symbol] {
		file, err := l.file(len(files))
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

type attempt struct {
	need   fetch.Need
	source string
}

type tape struct {
	sync.Mutex
	raws map[attempt][]fetch.Raw
}

type tapedSource struct {
	fetch.Source
	tape *tape
}

func (s tapedSource) Fetch(ctx context.Context, n fetch.Need) ([]fetch.Raw, error) {
	raws, err := s.Source.Fetch(ctx, n)
	s.tape.Lock()
	defer s.tape.Unlock()
	s.tape.raws[attempt{n, s.Name()}] = raws
	return raws, err
}

func count(q Quotes, n fetch.Need) int {
	switch n.Kind {
	case fetch.Chains:
		return len(q.Chains[n.Symbol].Quotes)
	case fetch.History:
		return len(q.Histories[n.Symbol].Closes)
	case fetch.FX:
		return len(q.Exchange[n.Symbol].Closes)
	case fetch.RateHistory:
		return len(q.PastYields[n.Symbol])
	}
	if n.Symbol != "" {
		return len(q.ForeignYields[n.Symbol].Points)
	}
	return len(q.Yields.Points)
}

// replace makes files the whole content of folder, which lies under day. No reader sees a part of them.
func replace(day, folder string, files []fetch.Raw, now time.Time) error {
	if holds(folder, files) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(folder), 0o777); err != nil {
		return err
	}
	work, err := os.MkdirTemp(day, ".partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	fresh := filepath.Join(work, "data") // MkdirTemp's own folder is private
	if err := os.Mkdir(fresh, 0o777); err != nil {
		return err
	}
	for _, f := range files {
		if err := writeSynced(filepath.Join(fresh, f.Name), f.Data); err != nil {
			return err
		}
	}
	if _, err := os.Lstat(folder); !errors.Is(err, fs.ErrNotExist) {
		earlier := filepath.Join(day, ".earlier", now.UTC().Format("20060102T150405Z")+filepath.Base(work)[len(".partial"):], folder[len(day):])
		if err := os.MkdirAll(filepath.Dir(earlier), 0o777); err != nil {
			return err
		}
		if err := os.Rename(folder, earlier); err != nil {
			return err
		}
	}
	return os.Rename(fresh, folder)
}

func holds(folder string, files []fetch.Raw) bool {
	entries, err := os.ReadDir(folder)
	return err == nil && len(entries) == len(files) && !slices.ContainsFunc(files, func(f fetch.Raw) bool {
		data, err := os.ReadFile(filepath.Join(folder, f.Name))
		return err != nil || !bytes.Equal(data, f.Data)
	})
}

func writeSynced(name string, data []byte) error {
	f, err := os.Create(name)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}
