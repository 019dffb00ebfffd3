package exchange

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// Unzip returns the one file in an archive, as the ECB packs its rates. Other data, a workbook included, comes back unchanged.
func Unzip(name string, data []byte) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return data, nil
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("%s: this archive or workbook is damaged or cut short (%w): copy or download it again", name, err)
	}
	var members []*zip.File
	for _, f := range archive.File {
		if f.Name == "[Content_Types].xml" || f.Name == "mimetype" || strings.HasPrefix(f.Name, "xl/") {
			return data, nil
		}
		if !f.FileInfo().IsDir() && !strings.HasPrefix(path.Base(f.Name), ".") {
			members = append(members, f)
		}
	}
	if len(members) != 1 {
		return nil, fmt.Errorf("%s: the archive holds %d files, and only one can be read: unpack it into a folder", name, len(members))
	}
	if data, err = unpack(members[0]); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return data, nil
}

// unpack relies on package zip, which reads no more than the size that a member states.
func unpack(member *zip.File) ([]byte, error) {
	if err := limit.FileBytes.Check(int64(min(member.UncompressedSize64, math.MaxInt64))); err != nil {
		return nil, err
	}
	r, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func text(data []byte) io.Reader {
	return transform.NewReader(bytes.NewReader(data), unicode.BOMOverride(transform.Nop))
}

// IsECBXML reports whether data starts as the ECB's XML does.
func IsECBXML(data []byte) bool {
	start, _ := io.ReadAll(text(data[:min(len(data), 1024)])) // it may end in half a character
	start = bytes.TrimSpace(start)
	return bytes.HasPrefix(start, []byte("<")) && (bytes.Contains(start, []byte("eurofxref")) || bytes.Contains(start, []byte("<Cube")))
}

// ReadECBXML reads the ECB's reference rates of one day or many, up to the valuation date.
// An element named Cube either has a time, or has a currency and a rate for one euro.
func ReadECBXML(name string, data []byte, valuation market.Date) ([]Series, error) {
	decoder := xml.NewDecoder(text(data))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // all that is read is ASCII
	c := cubes{file: name, valuation: valuation, index: map[string]int{}}
	for depth := int64(0); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return c.sorted(), nil
		}
		if err != nil {
			return nil, fmt.Errorf("%s: the XML is damaged or cut short (%w): download it again", name, err)
		}
		switch element := token.(type) {
		case xml.EndElement:
			depth--
		case xml.StartElement:
			depth++
			line, _ := decoder.InputPos()
			if err := cmp.Or(limit.Nesting.Check(depth), c.add(element, line)); err != nil {
				return nil, fmt.Errorf("%s, line %d: %w", name, line, err)
			}
		}
	}
}

type cubes struct {
	file           string
	valuation, day market.Date
	series         []Series
	index          map[string]int
	count          int64
}

func attribute(e xml.StartElement, name string) string {
	if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
		return strings.TrimSpace(e.Attr[i].Value)
	}
	return ""
}

func (c *cubes) add(cube xml.StartElement, line int) (err error) {
	if cube.Name.Local != "Cube" {
		return nil
	}
	if day := attribute(cube, "time"); day != "" {
		c.day, err = market.ParseDate(day)
		return err
	}
	pair := Pair{"EUR", attribute(cube, "currency")}
	switch {
	case !pair.valid() || c.day > c.valuation:
		return nil
	case c.day.IsZero():
		return errors.New("a rate comes before any date: download the file again")
	}
	i, ok := c.index[pair.Quote]
	if !ok {
		i, c.index[pair.Quote] = len(c.series), len(c.series)
		c.series = append(c.series, Series{Pair: pair, Name: pair.Quote, File: c.file})
	}
	s, figure := &c.series[i], attribute(cube, "rate")
	if price, err := strconv.ParseFloat(figure, 64); err == nil && price > 0 && price < math.Inf(1) {
		s.Rates = append(s.Rates, Rate{c.day, price})
	} else if s.Err == nil {
		s.Err = fmt.Errorf("%s, line %d: %.60q is not a rate of %s: download the file again", c.file, line, figure, pair.Quote)
	}
	c.count++
	return limit.Rows.Check(c.count)
}

func (c *cubes) sorted() []Series {
	for i := range c.series {
		s := &c.series[i]
		slices.SortStableFunc(s.Rates, func(a, b Rate) int { return cmp.Compare(a.Date, b.Date) })
		s.Rates = slices.Compact(s.Rates)
		for j := 1; j < len(s.Rates) && s.Err == nil; j++ {
			if s.Rates[j].Date == s.Rates[j-1].Date {
				s.Err = fmt.Errorf("%s has two different rates of %s on %s: keep one", c.file, s.Quote, s.Rates[j].Date)
			}
		}
	}
	return c.series
}
