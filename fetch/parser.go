package fetch

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"unicode"

	"github.com/pannier-go/pannier/fetch/internal/parse"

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
	rates   memo[fxFile]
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

// ticker returns a symbol without what vendors disagree on: BRK.B and BRK-B are both brkb, ^RUT and _RUT both rut.
func ticker(symbol string) string { return table.Fold(symbol) }

// namedIn reports whether a file's name, or its folder's, holds the symbol as a word.
func namedIn(path, symbol string) bool {
	words := func(s string) string {
		divides := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
		return " " + strings.Join(strings.FieldsFunc(strings.ToLower(s), divides), " ") + " "
	}
	name := parse.BaseName(path)
	folder := parse.BaseName(strings.TrimRight(strings.TrimSuffix(path, name), `/\`))
	return strings.Contains(words(name), words(symbol)) || words(folder) == words(symbol)
}
