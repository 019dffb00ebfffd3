package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// separators are tried in this order, which breaks ties.
const separators = ",;\t|:~ "

// readHeads returns the top of in under each layout that it might have.
func readHeads(in Input, sheets sheetChoice) ([]head, error) {
	f, err := in.open()
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r := bufio.NewReader(f)
	start, err := r.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if bytes.HasPrefix(start, []byte("PK\x03\x04")) {
		return sheetHeads(r, sheets)
	}
	if err := refuseOtherFormats(start); err != nil {
		return nil, err
	}
	var top strings.Builder
	lines := newLines(r)
	for filled := 0; filled < headRows && int64(top.Len()) < 2*limit.LineBytes.Max; {
		line, ok := lines.next()
		if !ok {
			break
		}
		top.WriteString(line + "\n")
		filled += count(strings.Trim(line, separators+`"`) != "")
	}
	if err := lines.err(); err != nil {
		return nil, err
	}
	return textHeads(top.String())
}

func textHeads(top string) ([]head, error) {
	candidates := separators
	if stated, ok := strings.CutPrefix(strings.ToLower(strings.TrimPrefix(top[:min(len(top), 7)], `"`)), "sep="); ok && stated != "" && stated[0] != '\n' {
		candidates, top = stated[:1], top[strings.IndexByte(top, '\n'):]
	}
	var heads []head
	for i := range len(candidates) {
		h := head{layout: layout{separator: candidates[i]}}
		if i > 0 && strings.IndexByte(top, candidates[i]) < 0 {
			continue
		}
		if err := h.layout.scanText(strings.NewReader(top), h.add); err != nil && !errors.Is(err, errStop) {
			if candidates[i] == ' ' {
				continue
			}
			return nil, err
		}
		heads = append(heads, h)
	}
	return heads, nil
}

func refuseOtherFormats(start []byte) error {
	text := bytes.ToLower(bytes.TrimLeft(start, "\ufeff \t\r\n"))
	switch {
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("this is an old .xls workbook, or one with a password: save it as plain .xlsx or CSV")
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return errors.New("the file is compressed twice: unpack it")
	case bytes.HasPrefix(text, []byte("<!doctype")), bytes.HasPrefix(text, []byte("<html")), bytes.HasPrefix(text, []byte("<?xml")):
		return errors.New("this is a web page or XML, not a table: download it again, as CSV or .xlsx")
	case bytes.HasPrefix(start, []byte("%PDF")), bytes.HasPrefix(start, []byte("PAR1")), bytes.Contains(start, []byte{0, 0, 0}):
		return errors.New("this is neither text nor a workbook: save it as CSV or .xlsx")
	}
	return nil
}

// lines reads lines of UTF-8, UTF-16 or Windows-1252 as UTF-8.
type lines struct {
	scanner *bufio.Scanner
	number  int      // of the last line returned
	held    []string // lines that were read ahead
	unended bool
}

func newLines(from io.Reader) *lines {
	r := bufio.NewReaderSize(from, 64<<10)
	start, _ := r.Peek(4) // a failure recurs at the first read
	text := io.Reader(r)
	switch wide := len(start) == 4; {
	case bytes.HasPrefix(start, []byte("\xff\xfe")), wide && start[1] == 0 && start[3] == 0:
		text = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r)
	case bytes.HasPrefix(start, []byte("\xfe\xff")), wide && start[0] == 0 && start[2] == 0:
		text = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r)
	}
	l := &lines{scanner: bufio.NewScanner(text)}
	l.scanner.Buffer(make([]byte, 64<<10), int(limit.LineBytes.Max)+len("\r\n"))
	l.scanner.Split(l.split)
	return l
}

// split ends a line at LF, CRLF or CR.
func (l *lines) split(data []byte, atEOF bool) (int, []byte, error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case int64(i) > limit.LineBytes.Max:
			return 0, nil, bufio.ErrTooLong
		case c == '\n':
			return i + 1, data[:i], nil
		case c != '\r':
		case i+1 < len(data):
			return i + 1 + count(data[i+1] == '\n'), data[:i], nil
		case atEOF:
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		l.unended = true
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (l *lines) next() (string, bool) {
	if len(l.held) > 0 {
		line := l.held[0]
		l.held = l.held[1:]
		l.number++
		return line, true
	}
	// After a failed read the scanner offers what it has, which is not a whole line.
	if !l.scanner.Scan() || l.unended && l.scanner.Err() != nil {
		return "", false
	}
	l.number++
	raw := bytes.TrimSuffix(bytes.TrimPrefix(l.scanner.Bytes(), []byte("\ufeff")), []byte("\x1a"))
	if !utf8.Valid(raw) {
		raw, _ = charmap.Windows1252.NewDecoder().Bytes(raw) // every byte decodes
	}
	return string(raw), true
}

func (l *lines) err() error {
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d: %w", l.number+1, &limit.Error{Limit: limit.LineBytes})
	}
	return l.scanner.Err()
}
