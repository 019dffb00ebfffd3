package schema_test

import (
	"encoding/json"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/invopop/jsonschema"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/schema"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const module = "github.com/pannier-go/pannier"

func of(kind string) *jsonschema.Schema { return &jsonschema.Schema{Type: kind} }

func date() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "string", Pattern: `^\d{4}-\d{2}-\d{2}$`}
}

func listOf(item *jsonschema.Schema) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "array", Items: item}
}

func either(forms ...*jsonschema.Schema) *jsonschema.Schema { return &jsonschema.Schema{AnyOf: forms} }

func choice[T ~string](values ...T) *jsonschema.Schema {
	s := of("string")
	for _, v := range values {
		s.Enum = append(s.Enum, v)
	}
	return s
}

// generator describes types that read themselves from several forms, and the names that a type may hold.
type generator struct{ *jsonschema.Reflector }

func (g generator) special(t reflect.Type) *jsonschema.Schema {
	period := choice(book.Daily, book.Weekly, book.Monthly, book.Quarterly, book.Semiannually, book.Annually)
	switch reflect.Zero(t).Interface().(type) {
	case market.Date:
		return date()
	case book.Term:
		return either(date(), of("number"))
	case book.Interval:
		return either(period, choice(book.Never), of("number"))
	case book.Frequency:
		return choice(book.Monthly, book.Quarterly, book.Annually)
	case book.Lapses:
		return either(of("number"), listOf(of("number")))
	case book.MortalityFiles:
		return either(of("string"), g.part(book.BySex{}))
	case book.Fixings:
		return either(of("integer"), period, listOf(date()))
	case book.ByFixing:
		return either(of("number"), listOf(of("number")))
	case book.Parameter:
		figure := either(of("number"), of("string"))
		return either(of("number"), of("string"), of("boolean"), listOf(figure), &jsonschema.Schema{Type: "object", AdditionalProperties: figure})
	case book.Rates:
		return either(of("number"), listOf(g.part(market.RatePoint{})))
	case book.Vols:
		point := g.part(market.VolPoint{})
		point.Properties.Set("maturity", g.special(reflect.TypeFor[book.Expiry]()))
		return either(of("number"), listOf(point))
	case book.Expiry, book.GridStrike:
		return either(of("number"), of("string"))
	case book.Surface:
		vol := g.part(book.GridVol{})
		finish(vol, reflect.TypeFor[book.GridVol]())
		return either(of("string"), listOf(vol))
	case book.Correlations:
		return either(of("number"), listOf(listOf(of("number"))))
	}
	return choices(t)
}

// choices lists the names that a type may hold. It is nil for any other type.
func choices(t reflect.Type) *jsonschema.Schema {
	switch reflect.Zero(t).Interface().(type) {
	case product.Performance:
		return choice(product.Worst, product.Best, product.Sum)
	case product.Exercise:
		return choice("european", product.American, product.Bermudan)
	case product.FX:
		return choice(product.Convert, product.Quanto, product.Hedged)
	case product.Watch:
		return choice(product.WatchedAtMaturity, product.WatchedOnFixings, product.WatchedDaily, product.WatchedContinuously)
	case calibrate.GridBasis:
		return choice(calibrate.ByStrike, calibrate.BySpot, calibrate.ByForward)
	case calibrate.VolUnit:
		return choice(calibrate.BasisPoints, calibrate.Percent, calibrate.Fraction)
	case calibrate.Bootstrap:
		return choice(calibrate.LinearPar, calibrate.MonotoneConvex)
	case market.Right:
		return choice(market.Call, market.Put)
	case book.Average:
		return choice(book.Arithmetic, book.Geometric)
	case book.Dividends:
		return choice(book.PaidOut, book.Reinvested)
	case price.KnockType:
		return choice(price.DownAndOut, price.DownAndIn, price.UpAndOut, price.UpAndIn)
	case price.Product:
		return choice(product.Names()...)
	}
	for _, f := range reflect.VisibleFields(reflect.TypeFor[price.Method]()) {
		for _, c := range schema.MethodChoices {
			if f.Type == t && strings.EqualFold(f.Name, c.Key) {
				return choice(c.Values...)
			}
		}
	}
	return nil
}

func (g generator) part(v any) *jsonschema.Schema {
	s := g.Reflect(v)
	s.Version = ""
	return s
}

var (
	docLink = regexp.MustCompile(`\[([\w.]+)\]`)
	goName  = regexp.MustCompile(`^[A-Z]\w* (is |are |holds |says |lists |names )?`)
)

// finish marks the keys that must be there, and turns "Ledger is the folder" into "The folder".
func finish(s *jsonschema.Schema, t reflect.Type) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if s.Items != nil && t.Kind() == reflect.Slice {
		s.Items.Description = ""
		finish(s.Items, t.Elem())
	}
	if s.Properties == nil {
		return
	}
	for _, f := range reflect.VisibleFields(t) {
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		p, ok := s.Properties.Get(key)
		if !ok {
			continue
		}
		if f.Tag.Get("required") == "true" {
			s.Required = append(s.Required, key)
		}
		text := docLink.ReplaceAllString(strings.Join(strings.Fields(p.Description), " "), "$1")
		if rest := goName.ReplaceAllString(text, ""); strings.HasPrefix(text, f.Name+" ") && rest != "" && !strings.HasPrefix(rest, "and ") {
			if text = rest; !regexp.MustCompile(`^[\w-]+(,| or | \()`).MatchString(rest) {
				text = strings.ToUpper(rest[:1]) + rest[1:]
			}
		}
		p.Description = asKeys(text, t)
		finish(p, f.Type)
		if _, hasCurve := t.FieldByName(f.Name + "Curve"); hasCurve { // a file may write the curve here too
			p.Type, p.AnyOf = "", []*jsonschema.Schema{of("number"), listOf(of("object"))}
		}
	}
}

// asKeys respells the Go names of t's fields within a sentence as their keys.
func asKeys(text string, t reflect.Type) string {
	for _, f := range reflect.VisibleFields(t) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" {
			text = regexp.MustCompile(`([a-z] )`+f.Name+`\b`).ReplaceAllString(text, "${1}"+key)
		}
	}
	return text
}

func generate(t *testing.T) map[string]*jsonschema.Schema {
	t.Chdir(testkit.Root())
	g := generator{&jsonschema.Reflector{Anonymous: true, DoNotReference: true, RequiredFromJSONSchemaTags: true}}
	g.Mapper = g.special
	testkit.NoError(t, g.AddGoComments(module, "./", jsonschema.WithFullComment()))
	schemas := map[string]*jsonschema.Schema{}
	for name, v := range map[string]any{"settings": config.Settings{}, "book": book.Book{}, "request": book.RequestForm{}, "scenarios": []scenario.Form{}} {
		s := g.Reflect(v)
		finish(s, reflect.TypeOf(v))
		if s.Properties != nil {
			if trades, ok := s.Properties.Get("trades"); ok {
				describeTrade(trades.Items)
			}
		}
		s.Title, s.Description = "Pannier "+name, ""
		schemas[name] = s
	}
	return schemas
}

func TestGenerated(t *testing.T) {
	schemas := generate(t)
	for _, name := range schema.Names {
		testkit.Generated(t, "internal/input/schema/files/"+name+".json", append(testkit.Must(json.MarshalIndent(schemas[name], "", "  "))(t), '\n'))
	}
	var defaults json.RawMessage = testkit.Must(json.Marshal(config.Default()))(t)
	testkit.GeneratedSection(t, "docs/settings.md", "settings", "| Key | Default | Meaning |\n| --- | --- | --- |\n"+rows("", schemas["settings"], defaults))
}

// rows lists a section's keys for the manual.
func rows(prefix string, s *jsonschema.Schema, defaults json.RawMessage) (table string) {
	var values map[string]json.RawMessage
	_ = json.Unmarshal(defaults, &values) // a section without defaults has none for its keys
	for key, p := range s.Properties.FromOldest() {
		value := strings.Trim(string(values[key]), `"`)
		if p.Properties != nil || value == "null" || len(value) > 40 {
			value = ""
		} else if value != "" {
			value = "`" + value + "`"
		}
		table += "| `" + prefix + key + "` | " + value + " | " + strings.ReplaceAll(p.Description, "|", `\|`) + " |\n"
		if p.Properties != nil {
			table += rows(prefix+key+".", p, values[key])
		} else if p.Items != nil && p.Items.Properties != nil {
			table += rows(prefix+key+"[].", p.Items, nil)
		}
	}
	return table
}
