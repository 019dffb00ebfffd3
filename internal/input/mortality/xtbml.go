package mortality

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// xtbml is the part that is read of the format of ACORD and the Society of Actuaries.
// A select table comes as two: by age at issue and duration, and then by attained age.
type xtbml struct {
	XMLName xml.Name
	Content element    `xml:"ContentClassification>ContentType"`
	Tables  []xmlTable `xml:"Table"`
}

type xmlTable struct {
	Scaling element   `xml:"MetaData>ScalingFactor"`
	Axes    []xmlAxis `xml:"MetaData>AxisDef"`
	Rows    []struct {
		Age      string    `xml:"t,attr"`
		Ultimate []element `xml:"Y"`
		Select   []element `xml:"Axis>Y"`
	} `xml:"Values>Axis"`
}

type xmlAxis struct {
	ID    string  `xml:"id,attr"`
	Name  element `xml:"AxisName"`
	First element `xml:"MinScaleValue"`
}

// An element is some text with its line, and its place on an axis.
type element struct {
	text, at string
	line     int
}

func (e *element) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	e.line, _ = d.InputPos()
	for _, a := range start.Attr {
		if a.Name.Local == "t" {
			e.at = a.Value
		}
	}
	err := d.DecodeElement(&e.text, &start)
	e.text = strings.TrimSpace(e.text)
	return err
}

func (e element) place() string { return fmt.Sprintf("line %d", e.line) }

func (r *rates) readXTbML(text []byte) error {
	d := xml.NewDecoder(bytes.NewReader(text))
	d.CharsetReader = func(_ string, in io.Reader) (io.Reader, error) { return in, nil } // it is UTF-8 by now
	var file xtbml
	err := d.Decode(&file)
	switch root := file.XMLName.Local; {
	case root != "" && !strings.EqualFold(root, "XTbML"):
		return fmt.Errorf("%s is a web page or other XML, and not XTbML: download the table again, as XML or CSV", r.name)
	case err != nil:
		return fmt.Errorf("%s is damaged or cut short (%w): download it again", r.name, err)
	}
	if err := d.Decode(&xtbml{}); !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s goes on after its end: put each table in a file of its own", r.name)
	}
	if err := checkContent(file.Content.text); err != nil {
		return r.errorf(file.Content.place(), "%w", err)
	}
	for i, t := range file.Tables {
		if err := r.readXMLTable(t, fmt.Sprintf("table %d", i+1)); err != nil {
			return err
		}
	}
	return nil
}

func (r *rates) readXMLTable(t xmlTable, place string) error {
	var axes []string
	for _, a := range t.Axes {
		axes = append(axes, cmp.Or(a.Name.text, a.ID))
	}
	if err := checkAxes(axes); err != nil {
		return r.errorf(place, "%w", err)
	}
	scale, err := parseScaling(t.Scaling.text)
	if err != nil {
		return r.errorf(t.Scaling.place(), "%w", err)
	}
	isSelect, firstDuration := len(axes) > 1, 1
	if isSelect && t.Axes[1].First.text == "0" {
		firstDuration = 0
	}
	for _, row := range t.Rows {
		values, strays := row.Ultimate, row.Select
		if isSelect {
			values, strays = strays, values
		}
		if strays != nil {
			return r.errorf(strays[0].place(), "the values are not laid out along the axes that the table states: download it again")
		}
		for _, y := range values {
			if y.text == "" {
				continue
			}
			c, err := y.cell(isSelect, row.Age, firstDuration)
			if err != nil {
				return r.errorf(y.place(), "%w", err)
			}
			if err := r.addScaled(c, scale); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e element) cell(isSelect bool, issueAge string, firstDuration int) (c cell, err error) {
	c.place, c.year = e.place(), ultimate
	age := e.at
	if isSelect {
		age = issueAge
		if c.year, err = yearsIn("duration", e.at); err != nil {
			return c, err
		}
		if c.year -= firstDuration; c.year < 0 {
			return c, errors.New("there is a duration of 0, but the axis does not start there: correct its MinScaleValue")
		}
	}
	if c.age, err = yearsIn("age", age); err != nil {
		return c, err
	}
	if c.q, err = strconv.ParseFloat(e.text, 64); err != nil || math.IsNaN(c.q) {
		return c, fmt.Errorf("the rate for %s is %.60q, which is not a number: write it with a decimal point", c.key, e.text)
	}
	return c, nil
}

func yearsIn(what, text string) (int, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if years, ok := wholeYears(x); ok && err == nil {
		return years, nil
	}
	return 0, notWholeYears(what, text)
}
