package fetch

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Parser reads files and replies by their content. Its results depend only on
// its options and the arguments. It remembers the files of the last valuation
// date that it saw, so one that holds many symbols is read once. It is safe for
// concurrent use.
type Parser struct {
	options Options
	splits  []market.Split
	chains  memo[[]listing]
	closes  memo[*closeFile]
}

// NewParser returns a parser that follows o. The splits join those that a history lists.
func NewParser(o Options, splits ...market.Split) *Parser { return &Parser{options: o, splits: splits} }

// memo keeps what was read from each file for one valuation date.
type memo[T any] struct {
	mu    sync.Mutex
	date  market.Date
	files map[string]memoEntry[T]
}

type memoEntry[T any] struct {
	data []byte
	read func() (T, error)
}

func (m *memo[T]) get(raw Raw, date market.Date, read func(Raw, market.Date) (T, error)) (T, error) {
	m.mu.Lock()
	if m.files == nil || m.date != date {
		m.date, m.files = date, map[string]memoEntry[T]{}
	}
	e, ok := m.files[raw.Name]
	if !ok || !bytes.Equal(e.data, raw.Data) {
		e = memoEntry[T]{raw.Data, sync.OnceValues(func() (T, error) { return read(raw, date) })}
		m.files[raw.Name] = e
	}
	m.mu.Unlock()
	return e.read()
}

// findings collects what a parser dropped, repaired or doubts. Messages hold no
// path, so a run's findings do not depend on where its files lie.
type findings []market.Finding

func (f *findings) add(severity market.Severity, code, format string, args ...any) {
	*f = append(*f, market.Finding{Stage: "fetch", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
}

func (f findings) has(code string) bool {
	return slices.ContainsFunc(f, func(one market.Finding) bool { return one.Code == code })
}

func (f findings) about(symbol string) []market.Finding {
	for i := range f {
		f[i].Symbol = symbol
	}
	return f
}

// origin names the raws in a message.
func origin(raws []Raw) string {
	switch len(raws) {
	case 0:
		return "the source"
	case 1:
		return raws[0].Name
	}
	return fmt.Sprintf("%s and %d more", raws[0].Name, len(raws)-1)
}

// baseName returns the last part of a path from any system.
func baseName(path string) string { return path[strings.LastIndexAny(path, `/\`)+1:] }

// ticker returns a symbol without what vendors disagree on: BRK.B and BRK-B are both brkb, ^RUT and _RUT both rut.
func ticker(symbol string) string { return table.Fold(symbol) }

// namedIn reports whether a file's name, or its folder's, holds the symbol as a word.
func namedIn(path, symbol string) bool {
	words := func(s string) string {
		divides := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
		return " " + strings.Join(strings.FieldsFunc(strings.ToLower(s), divides), " ") + " "
	}
	name := baseName(path)
	folder := baseName(strings.TrimRight(strings.TrimSuffix(path, name), `/\`))
	return strings.Contains(words(name), words(symbol)) || words(folder) == words(symbol)
}

// majorUnit returns a currency's ISO code, and how many of the quoted unit make one.
func majorUnit(code string) (string, float64) {
	switch code = strings.TrimSpace(code); code {
	case "GBp", "GBX", "GBx":
		return "GBP", 100
	case "ZAc", "ZAC":
		return "ZAR", 100
	case "ILA":
		return "ILS", 100
	case "$", "US$":
		return "", 1 // many currencies are dollars
	case "€":
		return "EUR", 1
	case "£":
		return "GBP", 1
	}
	return strings.ToUpper(code), 1
}
