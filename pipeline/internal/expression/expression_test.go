package expression_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
	"github.com/scrpipe/scrpipe/pipeline/internal/expression"
)

// row is a table of one row, in which "" is missing.
type row map[string]string

var sample = row{
	"a": "3", "b": "-2", "zero": "0", "none": "", "kind": "park", "code": "01101", "day": "2024-03-15 22:00",
	"median income": "10", "人口": "7", "pop.2020": "5", "2020_pop": "6", "count": "2", "in": "1", "zone": "R2",
}

func (r row) Compared(_, _ string) {}

func (r row) Doubt(string) {}

func (r row) Dating(string) (calendar.Style, calendar.Periods) {
	return calendar.Style{}, calendar.Periods{Unit: calendar.Day}
}

func (r row) Kind(name string) (expression.Kind, error) {
	text, found := r[name]
	if !found {
		return 0, errors.New("no column " + name)
	}
	if _, err := strconv.ParseFloat(text, 64); err != nil && text != "" || name == "code" {
		return expression.Text, nil
	}
	return expression.Number, nil
}

func (r row) Cells(name string, as expression.Kind) (_ expression.Cells, err error) {
	var v expression.Value
	switch {
	case r[name] == "":
		v.Gap = &expression.Gap{Why: name + " is missing"}
	case as == expression.Text:
		v.Text = r[name]
	case as == expression.Date:
		d, _, ok := calendar.Style{}.Parse(r[name])
		if v.Number = d.Days(); !ok {
			err = errors.New("no date")
		}
	default:
		v.Number, err = strconv.ParseFloat(r[name], 64)
	}
	return func(int) expression.Value { return v }, err
}

func result(text string) string {
	e, err := expression.Parse(text)
	if err != nil {
		return err.Error()
	}
	f, err := e.Bind(sample)
	if err != nil {
		return err.Error()
	}
	if v := f.At(0); v.Gap != nil {
		return v.Gap.Why
	}
	return f.At(0).Label(f.Kind)
}

// The values are those of R, where it has the form.
func TestValues(t *testing.T) {
	for want, texts := range map[string][]string{
		"-9":  {"-a^2", "-a ** 2", "a * -a", "0 - I(a^2)"},
		"512": {"2^3^2"},
		"0.5": {"2^-1", "1 / count", "a / 2020_pop", "pop.2020 / `median income`", "5e-1", ".5"},
		"1": {"-5 % a", "b %% 3", "a - 1 - 1", "`in`", "(a > 0) + (b > 0)", "LOG(exp(1))", "coalesce(none, 1)",
			"none ?? 1"},
		"10": {"010", "人口＋３", "if(a > b, 10, none)", "a < b ? none : 10", "max(a, 10, b)", "round(10.5)"},
		"-6": {"a:b", "a > 0 ? a * b : 0"},
		"true": {
			"not a < b", "!(a < b) & a = 3", "b < a < 4", `kind in ["shop", 'park']`, "kind IN ('park') AND NOT b > 0",
			`kind %in% c("park")`, "a not in [1, 2]", "b in [-2]", "none > 0 or a > 0", "none is null", "a is not null",
			`code == "01101"`, "code == 1101", `a == "3"`, `zone == "R2"`, `left(code, 2) == "01"`, "kind == “park”",
			`day <= "2024-03-15"`, `day <= "2024-03"`, `day >= "2024-03-15"`, "hour(day) == 22 and weekday(day) == 5",
			`starts_with(upper(kind), "PA")`, "missing(log(b))", "not zero",
			"a %in% c(22, 0:5)", "a in 1:3", "b in [-3:-1]", "a in [5:1]", "round(100000, -5) == 100000",
			`(a > 0) == "True"`,
			`day > "2024-03-15 21:30"`, `day < "2024-03-15 22:00:01"`, `day < "2024-W12"`,
		},
		"false": {"none > 0 and a < 0", "not a > 0 and a > 0", `kind <> "park"`, `day > "2024-03"`, "zero in 1:5",
			`(a > 0) != "TRUE"`},
		"none is missing": {"none + 1", "none > 0 and a > 0", "not none > 0", "none in [1]", "a in [none]",
			"min(a, none)"},

		"a / zero is undefined, as the / at character 3 divides by 0":                          {"a / zero"},
		"1 + log(b) is undefined, as the log at character 5 gets a number that is not above 0": {"1 + log(b)"},
	} {
		for _, text := range texts {
			if got := result(text); got != want {
				t.Errorf("%s is %s, want %s", text, got, want)
			}
		}
	}
}

func TestFaultsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"a +":               "character 4: it ends where",
		"a + * b":           `character 5: "* b" is not expected`,
		"median income + 1": "character 8: an operator is missing",
		"人口 + c":            "character 6: no column c",
		"(a":                "not closed",
		"a)":                "closes none",
		"a; b":              `character 2: ";" has no meaning`,
		"sqr(a)":            "did you mean sqrt?",
		"min(a)":            "too few arguments",
		`"a" > 0`:           "backticks",
		`"kind" = 'park'`:   "compares constants",
		`kind < "z"`:        "texts have no order",
		"a + 1 and b > 0":   "a condition such as",
		"a[0]":              "no meaning",
		"a in b":            "takes a list",
		"a == 0:5":          "a range", "a in [1:b]": "a number at each end",
		"day > 2024-03-15": "goes in quotes", "day > 2024-03": "goes in quotes", "15/03/2024 < day": "goes in quotes",
		`day > "2019/20"`: "year_start", `(a > 0) == "maybe"`: "true or false",
		"$env": "no column $env",

		strings.Repeat("(", 60) + "a": "50 deep",
		strings.Repeat("a+", 6000):    "at most 10000",
	} {
		if got := result(text); !strings.Contains(got, want) {
			t.Errorf("%.30s: got %q, want %q", text, got, want)
		}
	}
}

func TestParts(t *testing.T) {
	for text, want := range map[string]string{
		"a:log(b):`c:d`": "[a log(b) `c:d`] [a b c:d] ", "a + b:c": "[] [a b c] ", "a ? b : a": "[] [a b] ",
		`factor(month(d), "3")`: "[] [d] month(d)", "factor(a > 1)": "[] [a] a > 1",
	} {
		e, err := expression.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(e.Interaction(), e.Columns(), " "+e.Factor()); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func FuzzEvaluate(f *testing.F) {
	f.Add("not a:b in [1, -2] or if(kind = 'x', `a`^2, none ?? 1) is null")
	f.Add(`factor(left(code, a), "1"):(day > "2024-03" ? a : b)`)
	f.Fuzz(func(t *testing.T, text string) {
		if slices.Contains([]string{"NaN", "+Inf", "-Inf"}, result(text)) && !strings.ContainsAny(text, "NIn") {
			t.Errorf("%q is not finite", text)
		}
		if e, err := expression.Parse(text); err == nil {
			_, _, _ = e.Interaction(), e.Factor(), e.Product()
		}
	})
}
