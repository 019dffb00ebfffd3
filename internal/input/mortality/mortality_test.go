package mortality_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/mortality"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/testkit"
)

// The tables here are synthetic.
var (
	aggregate = life.Table{Name: "t", FirstAge: 70, Ultimate: []float64{0.02, 0.025, 0.5}}
	selected  = life.Table{
		Name: "t", FirstAge: 42, Ultimate: []float64{0.003, 0.004, 0.005},
		FirstSelectAge: 40, Select: [][]float64{{life.NoRate, 0.002}, {0.0011, 0.0021}, {0.0012}},
	}
)

const (
	ageAxis      = `<AxisDef id="Age"><AxisName>Age</AxisName></AxisDef>`
	aggregateXML = `<XTbML><ContentClassification><ContentType tc="4">Insured Lives Mortality</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor>` + ageAxis + `</MetaData><Values><Axis>
<Y t="70">0.02</Y>
<Y t="71">2.5E-02</Y>
<Y t="72"> 0.5 </Y></Axis></Values></Table></XTbML>`
	selectXML = `<XTbML><Table><MetaData>` + ageAxis + `<AxisDef id="Duration"><MinScaleValue>1</MinScaleValue></AxisDef></MetaData><Values>
<Axis t="40"><Axis><Y t="1"/><Y t="2">0.002</Y></Axis></Axis>
<Axis t="41"><Axis><Y t="1">0.0011</Y><Y t="2">0.0021</Y></Axis></Axis>
<Axis t="42"><Axis><Y t="1">0.0012</Y><Y t="2"></Y></Axis></Axis></Values></Table>
<Table><MetaData>` + ageAxis + `</MetaData><Values><Axis><Y t="42">0.003</Y><Y t="43">0.004</Y><Y t="44">0.005</Y></Axis></Values></Table></XTbML>`
	selectCSV = "age,1,2,ultimate\n40,,0.002,0.003\n41,0.0011,0.0021,0.004\n42,0.0012,,0.005\n"
	soaCSV    = `Table Name:,"Made up, select",
Content Type:,CSO/CET,

Table # ,1,
Scaling Factor:,0,
"Row, Column (if applicable)->id:",Age,Duration
"Row, Column (if applicable)->AxisName:",Age,Duration

Row\Column,1,2
40,,0.002
41,0.0011,0.0021
42,0.0012,

Table # ,2,
Scaling Factor:,3,
"Row, Column (if applicable)->AxisName:",Age,

Row\Column,1,
42,3,
43,4,
44,5,
`
	bySexCSV = "age,male,female\n70,0.03,0.02\n71,0.04,0.025\n72,,0.5\n"
)

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

// workbook takes each sheet's name and then its CSV.
func workbook(t testing.TB, sheets ...string) string {
	f := excelize.NewFile()
	for i := 0; i < len(sheets); i += 2 {
		testkit.Must(f.NewSheet(sheets[i]))(t)
		for n, line := range strings.Split(sheets[i+1], "\n") {
			testkit.NoError(t, f.SetSheetRow(sheets[i], fmt.Sprint("A", n+1), new(strings.Split(line, ","))))
		}
	}
	return testkit.Must(f.WriteToBuffer())(t).String()
}

func TestLayouts(t *testing.T) {
	const rows = "70,0.02\n71,0.025\n72,0.5\n"
	perThousand := strings.NewReplacer(">0<", ">3<", "0.02", "20", "2.5E-02", "25", "0.5", "500")
	fromZero := strings.NewReplacer(">1<", ">0<", `t="1"`, `t="0"`, `t="2"`, `t="1"`)
	for name, c := range map[string]struct {
		text string
		sex  life.Sex
		want life.Table
	}{
		"plain":            {"age,q\n" + rows, "", aggregate},
		"under a sex":      {"x,q_x\n" + rows, life.Male, aggregate},
		"German":           {"Tafel 1\n\nAlter;q(x)\n70;0,02\n71;0,025\n72;0,5\nQuelle: erfunden\n", "", aggregate},
		"life table":       {"Age,lx,dx,qx,ex\n72+,9,5,0.5,1\n71,98,2,0.025,2\n70,100,2,0.02,3\n", "", aggregate},
		"percent signs":    {"age,q\n70,2%\n71,2.5%\n72,50%\n", "", aggregate},
		"gzip":             {zipped("age,qx\n" + rows), "", aggregate},
		"columns by sex":   {bySexCSV, life.Female, aggregate},
		"qx by sex":        {strings.NewReplacer("female", "qx (F)", "male", "qx_m").Replace(bySexCSV), life.Female, aggregate},
		"rows by sex":      {"sex,age,q\nM,70,0.1\nF,70,0.02\nF,71,0.025\nF,72,0.5\n", life.Female, aggregate},
		"one sex, alone":   {"age,q male\n" + rows, "", aggregate},
		"workbook":         {workbook(t, "Notes", "Made up", "Rates", "age,q\n"+rows), "", aggregate},
		"sheets by sex":    {workbook(t, "Males", "age,q\n70,0.1", "Females", "age,q\n"+rows), life.Female, aggregate},
		"XTbML":            {"\ufeff<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>" + strings.ReplaceAll(aggregateXML, "\n", ""), "", aggregate},
		"XTbML, scaled":    {zipped(perThousand.Replace(aggregateXML)), "", aggregate},
		"select XTbML":     {selectXML, "", selected},
		"XTbML from 0":     {fromZero.Replace(selectXML), "", selected},
		"select":           {selectCSV, "", selected},
		"select from 0":    {strings.Replace(selectCSV, "1,2", "Duration 0,Duration 1", 1), "", selected},
		"durations as 1.0": {strings.Replace(selectCSV, "1,2", "1.0,2.0", 1), "", selected},
		"select workbook":  {workbook(t, "T", selectCSV), "", selected},
		"the SOA's CSV":    {soaCSV, "", selected},
		"attained ages":    {"Iss. Age,1,2,Ult.,Att. Age\n40,,0.002,,\n41,0.0011,0.0021,0.003,42\n42,0.0012,,0.004,43\n,,,0.005,44\n", "", selected},
		"a sheet for each": {workbook(t, "S", "age,1,2\n40,,0.002\n41,0.0011,0.0021\n42,0.0012", "U", "age,q\n42,0.003\n43,0.004\n44,0.005"), "", selected},
		"flat":             {"age,q\n30,0.5\n31,0.5\n32,1\n", "", life.Table{Name: "t", FirstAge: 30, Ultimate: []float64{0.5, 0.5, 1}}},
		"closed early":     {"age,q\n30,0\n31,0.1\n32,1\n", "", life.Table{Name: "t", FirstAge: 30, Ultimate: []float64{0, 0.1, 1}}},
	} {
		if got, err := mortality.Read("t", []byte(c.text), c.sex); err != nil || !reflect.DeepEqual(*got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, c.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	xml := func(from, to string) string { return strings.Replace(aggregateXML, from, to, 1) }
	for _, c := range [][]string{
		{"age,q\n60,0.9\n61,9.8\n", "line 3", "per thousand"},
		{"age,q\n20,0.61\n21,0.64\n", "line 2", "per thousand"},
		{"age,q\n65,0.985\n66,0.983\n", "line 2", "surviving"},
		{"age,q\n45,0.18\n46,0.21\n", "line 3", "in percent"},
		{"age,1000 qx\n10,0.1\n", "line 1", "not fractions"},
		{"age,q (%)\n30,0.1\n", "line 1", "not fractions"},
		{"age,q\nyears,per mille\n10,0.1\n", "line 2"},
		{"age,lx\n0,100000\n", "line 1", "survivors"},
		{"age,q\n0,100000\n", "line 2", "survivors"},
		{"age,q\n70,0.02\n72,0.03\n", "line 3", "none for age 71"},
		{"age,q\n70,0.02\n71,\n", "line 3", "empty"},
		{"age,m,f\n70,0.02,0.01\n71,0.02,x\n", "line 3", "not a number"},
		{"age,q1,q2,ult\n70,0.02,0.03,0.04\n", "line 1", `"q1" is not known`},
		{"age,q\n70,0.02\n70,0.03\n", "line 3", "already", "line 2"},
		{"age,q\n70,-0.02\n", "line 2", "negative"},
		{"age,q\n70,abc\n", "line 2", "not a number"},
		{"age,q\n70.5,0.02\n", "line 2", "whole number"},
		{"age,q\n70-74,0.02\n", "line 2", "single year"},
		{"age,q,qx\n70,0.02,0.03\n", "both hold rates"},
		{"age,q,improvement\n70,0.02,0.01\n", "improvement", "not read"},
		{"age,2020,2021\n70,0.02,0.01\n", "no column of rates"},
		{"age,1,3,ult\n70,0.02,0.03,0.04\n", "out of turn"},
		{"age,1,2\n70,0.02,0.03\n", "no ultimate"},
		{"age,1,2,3,ult\n70,0.02,,0.03,0.04\n", "line 2", "in policy year 2"},
		{"age,1,2,ult\n70,0.02,0.03,0.025\n", "attained_age"},
		{"age,1,2,ult m,ult f\n70,0.02,0.03,0.04,0.04\n", "for no sex"},
		{"sex,age,q\nX,70,0.02\n", "line 2", "M or F"},
		{"70,0.02\n71,0.03\n", "headings age and q"},
		{"", "is empty"},
		{bySexCSV, "line 2", `{M: "t", F: "t"}`},
		{workbook(t, "A", "age,q\n70,0.02", "B", "age,q\n70,0.03"), `sheet "B", row 2`, `sheet "A"`},
		{strings.Replace(soaCSV, "CSO/CET", "Projection Scale", 1), "not mortality"},
		{xml("Insured Lives Mortality", "Termination Voluntary"), "line 1", "not mortality"},
		{xml("Insured Lives Mortality", "Mortality Improvement"), "not mortality"},
		{xml(">Age<", ">Duration<"), "axes", "Duration"},
		{xml(ageAxis, ageAxis+`<AxisDef id="Year"/>`), "axes", "Year"},
		{xml(ageAxis, ageAxis+`<AxisDef id="Duration"/>`), "line 3", "not laid out"},
		{xml(">0<", ">1000<"), "line 2", "power of ten"},
		{xml(">0<", ">3<"), "line 3", "too low"},
		{xml("2.5E-02", "25"), "line 4", "per thousand"},
		{xml("2.5E-02", "NaN"), "line 4", "not a number"},
		{xml("2.5E-02", ""), "line 5", "none for age 71"},
		{xml("</XTbML>", ""), "cut short"},
		{aggregateXML + aggregateXML, "after its end"},
		{"<!DOCTYPE html><html><p>Not found</html>", "web page"},
		{zipped(strings.Repeat("\n", int(limit.MortalityBytes.Max)+1)), limit.MortalityBytes.What},
	} {
		t.Run(c[1], func(t *testing.T) {
			_, err := mortality.Read("t", []byte(c[0]), "")
			testkit.Refused(t, err, c[1:]...)
		})
	}
	_, err := mortality.Read("t", []byte("age,male\n70,0.02\n"), life.Female)
	testkit.Refused(t, err, "other sex")
}

// The figures were read from the files with Python's ElementTree.
func TestPublishedTables(t *testing.T) {
	type rate struct {
		age, issueAge, years int
		q                    float64
	}
	for name, want := range map[string]struct {
		first, last, selectAges int
		sum                     float64
		rates                   []rate
	}{
		"t1699.xml":  {5, 115, 0, 11.195038, []rate{{65, 30, 35, 0.010564}, {99, 30, 69, 0.219494}}},
		"t3275.xml":  {0, 120, 96, 176.017870, []rate{{65, 30, 35, 0.00967}, {99, 30, 69, 0.29448}, {45, 45, 0, 0.00049}, {69, 45, 24, 0.01417}, {70, 45, 25, 0.01574}}},
		"t33003.xml": {0, 100, 0, 6.966279, []rate{{65, 30, 35, 0.027073}, {99, 30, 69, 0.4864}}},
	} {
		data := testkit.Must(os.ReadFile(testkit.MarketData(t, "mortality", name)))(t)
		got := testkit.Must(mortality.Read(name, data, ""))(t)
		sum := 0.0
		for _, row := range append(got.Select, got.Ultimate) {
			for _, q := range row {
				sum += q
			}
		}
		if got.FirstAge != want.first || got.LastAge() != want.last || len(got.Select) != want.selectAges || math.Abs(sum-want.sum) > 1e-9 {
			t.Errorf("%s: ages %d to %d, %d at issue, and a sum of %g; want %+v", name, got.FirstAge, got.LastAge(), len(got.Select), sum, want)
		}
		for _, r := range want.rates {
			if q, ok := got.Q(r.age, r.issueAge, r.years); !ok || q != r.q {
				t.Errorf("%s: got %g, %t; want %+v", name, q, ok, r)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{aggregateXML, selectXML, selectCSV, soaCSV, bySexCSV, zipped(selectCSV), workbook(f, "T", selectCSV)} {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, bySex bool) {
		got, err := mortality.Read("name.csv", data, map[bool]life.Sex{true: life.Male}[bySex])
		if err != nil {
			testkit.Refused(t, err, "name.csv")
			return
		}
		if len(got.Ultimate) == 0 || got.FirstAge < 0 {
			t.Fatalf("no ages in %+v", got)
		}
		for i, row := range append(got.Select, got.Ultimate) {
			for _, q := range row {
				if !(q >= 0 && q <= 1 || q == life.NoRate && i < len(got.Select)) {
					t.Fatalf("a rate of %g", q)
				}
			}
		}
	})
}
