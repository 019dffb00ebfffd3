package table_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
)

func gzipped(t *testing.T, text string) []byte {
	t.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write([]byte(text))
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func countRows(in table.Input) (int, error) {
	sheet, err := table.Open(in, []table.Field{{Key: "close", Required: true}}, table.Options{})
	if err != nil {
		return 0, err
	}
	n := 0
	for _, err := range sheet.Rows() {
		if err != nil {
			return n, err
		}
		n++
	}
	return n, nil
}

func TestGzipIsReadByContent(t *testing.T) {
	text := "date,close\n" + strings.Repeat("2026-08-21,101.5\n", 50_000)
	packed := gzipped(t, text)
	if n, err := countRows(table.Bytes("closes.csv", packed)); n != 50_000 || err != nil {
		t.Errorf("read %d rows: %v", n, err)
	}
	for _, data := range [][]byte{packed, []byte(text)} {
		if got, err := table.Decompress("closes.csv", data); string(got) != text || err != nil {
			t.Errorf("unpacked %d bytes of %d: %v", len(got), len(text), err)
		}
	}
	for _, length := range []int{2, len(packed) / 2, len(packed) - 1} {
		_, rowsErr := countRows(table.Bytes("closes.csv", packed[:length]))
		_, err := table.Decompress("closes.csv", packed[:length])
		for _, err := range []error{rowsErr, err} {
			if err == nil || !strings.Contains(err.Error(), "closes.csv: this gzip file is damaged or cut short") {
				t.Errorf("cut at %d bytes: %v", length, err)
			}
		}
	}
	small := table.Bytes("closes.csv", packed)
	small.Size = limit.Limit{What: "bytes in this test", Max: int64(len(text)) - 1}
	if _, err := countRows(small); !errors.As(err, new(*limit.Error)) {
		t.Errorf("past the limit: %v", err)
	}
}

func TestDecompressStopsAtTheLimit(t *testing.T) {
	const member = 1 << 20
	bomb := bytes.Repeat(gzipped(t, strings.Repeat("0", member)), int(limit.FileBytes.Max/member)+1)
	if _, err := table.Decompress("chain.json.gz", bomb); !errors.As(err, new(*limit.Error)) {
		t.Errorf("got %v", err)
	}
}
