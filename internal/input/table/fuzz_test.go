package table_test

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

// FuzzSheet changes a workbook from the inside, since a change to its bytes seldom gets past the checksums.
func FuzzSheet(f *testing.F) {
	const sheet = "xl/worksheets/sheet1.xml"
	whole := workbook(false, [][]any{{"id", "date", "value"}, {"a", 46054, 1.5}, {"b", "2026-08-21", true}})
	archive := testkit.Must(zip.NewReader(strings.NewReader(whole), int64(len(whole))))(f)
	f.Add(testkit.Must(io.ReadAll(testkit.Must(archive.Open(sheet))(f)))(f))
	f.Fuzz(func(t *testing.T, xml []byte) {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		for _, part := range archive.File {
			if part.Name != sheet {
				testkit.NoError(t, w.Copy(part))
			}
		}
		testkit.Must(testkit.Must(w.CreateHeader(&zip.FileHeader{Name: sheet}))(t).Write(xml))(t)
		testkit.NoError(t, w.Close())
		readsSafely(t, out.Bytes())
	})
}
