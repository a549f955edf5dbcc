package expression

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr/ast"

	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/suggest"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// function takes from least to most arguments.
type function struct {
	least, most int
	compile     func(c *compiler, call *ast.CallNode, name string) (operand, error)
}

const many = mostCharacters

var functions map[string]function

// The table is filled here since its entries compile their arguments, and so refer back to it.
func init() {
	functions = map[string]function{
		"log": ofNumber(math.Log), "ln": ofNumber(math.Log), "log2": ofNumber(math.Log2), "log10": ofNumber(math.Log10),
		"log1p": ofNumber(math.Log1p), "exp": ofNumber(math.Exp), "expm1": ofNumber(math.Expm1),
		"sqrt": ofNumber(math.Sqrt), "abs": ofNumber(math.Abs), "floor": ofNumber(math.Floor),
		"ceil": ofNumber(math.Ceil), "ceiling": ofNumber(math.Ceil), "sin": ofNumber(math.Sin),
		"cos": ofNumber(math.Cos), "tan": ofNumber(math.Tan), "atan": ofNumber(math.Atan), "tanh": ofNumber(math.Tanh),
		"asin": ofNumber(math.Asin), "acos": ofNumber(math.Acos), "asinh": ofNumber(math.Asinh),
		"logit": ofNumber(func(p float64) float64 { return math.Log(p / (1 - p)) }),
		"i":     ofNumber(func(x float64) float64 { return x }),
		"pow":   ofNumbers(2, 2, math.Pow),
		"round": ofNumbers(1, 2, func(x, digits float64) float64 {
			// A negative power of ten is not exact.
			scale := math.Pow(10, math.Abs(digits))
			if digits < 0 {
				return math.RoundToEven(x/scale) * scale
			}
			return math.RoundToEven(x*scale) / scale
		}),
		"min": extreme(math.Min), "max": extreme(math.Max), "pmin": extreme(math.Min), "pmax": extreme(math.Max),
		"pi": {0, 0, func(*compiler, *ast.CallNode, string) (operand, error) {
			return operand{kind: Number, cells: constant(Value{Number: math.Pi})}, nil
		}},

		"if": ofArguments(3, 3, (*compiler).choice), "ifelse": ofArguments(3, 3, (*compiler).choice),
		"coalesce": ofArguments(2, many, (*compiler).coalesce),
		"factor":   ofArguments(1, 2, (*compiler).factor),
		"missing":  ofArguments(1, 1, missing), "is.na": ofArguments(1, 1, missing),

		"lower":       ofText(1, Text, func(s, _ string) Value { return Value{Text: strings.ToLower(s)} }),
		"upper":       ofText(1, Text, func(s, _ string) Value { return Value{Text: strings.ToUpper(s)} }),
		"contains":    ofText(2, Truth, func(s, part string) Value { return truth(strings.Contains(s, part)) }),
		"starts_with": ofText(2, Truth, func(s, part string) Value { return truth(strings.HasPrefix(s, part)) }),
		"ends_with":   ofText(2, Truth, func(s, part string) Value { return truth(strings.HasSuffix(s, part)) }),
		"left":        ofArguments(2, 2, (*compiler).left),

		"year": ofPeriod(time.Time.Year), "day": ofDate(time.Time.Day), "hour": ofDate(time.Time.Hour),
		"month":   ofPeriod(func(t time.Time) int { return int(t.Month()) }),
		"quarter": ofPeriod(func(t time.Time) int { return (int(t.Month()) + 2) / 3 }),
		"weekday": ofDate(func(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 }),
		"days": ofArguments(1, 1, func(c *compiler, args []ast.Node) (operand, error) {
			cells, err := c.compileAs(args[0], Date)
			return operand{kind: Number, cells: cells}, err
		}),
	}
}

const notPositive, notInRange = "gets a number that is not above 0", "gets a number out of its range"

// causes says why each operation can be undefined, other than by overflow.
var causes = map[string]string{
	"/": "divides by 0", "%": "divides by 0", "^": "has no real, finite result", "pow": "has no real, finite result",
	"log": notPositive, "ln": notPositive, "log2": notPositive, "log10": notPositive, "sqrt": "gets a negative number",
	"log1p": notInRange, "logit": notInRange, "asin": notInRange, "acos": notInRange,
}

func (c *compiler) call(n *ast.CallNode) (operand, error) {
	callee, _ := c.atomOf(n.Callee)
	name := strings.ToLower(callee.text)
	f, known := functions[name]
	switch names := slices.Sorted(maps.Keys(functions)); {
	case !known && suggest.Nearest(name, names) != "":
		return operand{}, c.fail(n, "there is no function %s; did you mean %s?", name, suggest.Nearest(name, names))
	case !known:
		return operand{}, c.fail(n, "there is no function %s; those there are: %s", name, strings.Join(names, ", "))
	case len(n.Arguments) < f.least:
		return operand{}, c.fail(n, "%s has too few arguments: it needs %d", name, f.least)
	case len(n.Arguments) > f.most:
		return operand{}, c.fail(n, "%s has too many arguments: it takes %d", name, f.most)
	}
	return f.compile(c, n, name)
}

func ofArguments(least, most int, compile func(*compiler, []ast.Node) (operand, error)) function {
	return function{least, most, func(c *compiler, call *ast.CallNode, _ string) (operand, error) {
		return compile(c, call.Arguments)
	}}
}

func ofNumber(f func(float64) float64) function {
	return ofNumbers(1, 1, func(x, _ float64) float64 { return f(x) })
}

func ofNumbers(least, most int, f func(x, y float64) float64) function {
	return function{least, most, func(c *compiler, call *ast.CallNode, name string) (operand, error) {
		return c.numeric(call, name, call.Arguments, f)
	}}
}

// extreme works across its arguments, never down a column.
func extreme(f func(x, y float64) float64) function {
	return ofArguments(2, many, func(c *compiler, args []ast.Node) (o operand, err error) {
		for _, arg := range args {
			cells, err := c.compileAs(arg, Number)
			if err != nil {
				return o, err
			}
			if o.cells != nil {
				cells = combine(o.cells, cells, nil, f)
			}
			o.cells = cells
		}
		return o, nil
	})
}

func ofText(count int, kind Kind, f func(s, part string) Value) function {
	return ofArguments(count, count, func(c *compiler, args []ast.Node) (operand, error) {
		return c.textAnd(args, Text, kind, func(s string, second Value) Value { return f(s, second.Text) })
	})
}

func (c *compiler) left(args []ast.Node) (operand, error) {
	return c.textAnd(args, Number, Text, func(s string, count Value) Value {
		letters := []rune(s)
		return Value{Text: string(letters[:int(max(0, min(count.Number, float64(len(letters)))))])}
	})
}

// textAnd applies a function of a text and, if there is one, a second argument.
func (c *compiler) textAnd(args []ast.Node, second, result Kind, f func(string, Value) Value) (operand, error) {
	text, err := c.compileAs(args[0], Text)
	other := constant(Value{})
	if err == nil && len(args) > 1 {
		other, err = c.compileAs(args[1], second)
	}
	return operand{kind: result, cells: func(row int) Value {
		x, y := text(row), other(row)
		if x.Gap != nil {
			return x
		}
		if y.Gap != nil {
			return y
		}
		return f(x.Text, y)
	}}, err
}

func (c *compiler) choice(args []ast.Node) (operand, error) {
	condition, err := c.compileAs(args[0], Truth)
	if err != nil {
		return operand{}, err
	}
	kind, branches, err := c.alike(args[1:], "")
	return operand{kind: kind, cells: func(row int) Value {
		v := condition(row)
		if v.Gap != nil {
			return v
		}
		return branches[1-int(v.Number)].cells(row)
	}}, err
}

func (c *compiler) coalesce(args []ast.Node) (operand, error) {
	kind, parts, err := c.alike(args, "")
	return operand{kind: kind, cells: func(row int) (v Value) {
		for _, part := range parts {
			v = part.cells(row)
			if v.Gap == nil {
				break
			}
		}
		return v
	}}, err
}

func missing(c *compiler, args []ast.Node) (operand, error) { return c.isMissing(args[0], true) }

func (c *compiler) isMissing(n ast.Node, want bool) (operand, error) {
	o, err := c.compile(n)
	if err != nil {
		return o, err
	}
	cells, err := c.as(o, o.kind)
	return operand{kind: Truth, cells: func(row int) Value { return truth((cells(row).Gap != nil) == want) }}, err
}

// factor gives any value as a text.
func (c *compiler) factor(args []ast.Node) (operand, error) {
	if len(args) > 1 {
		level, ok := c.atomOf(args[1])
		if !ok {
			return operand{}, c.fail(args[1], `factor takes its reference level here, as in factor(zone, "urban")`)
		}
		c.reference = level.text
	}
	o, err := c.compile(args[0])
	if err != nil {
		return o, err
	}
	if o.column != "" || o.kind == Text {
		cells, err := c.as(o, Text)
		return operand{kind: Text, cells: cells}, err
	}
	return operand{kind: Text, cells: mapped(o.cells, func(v Value) Value { return Value{Text: v.Label(o.kind)} })}, nil
}

// Label writes a value of some kind as a text.
func (v Value) Label(kind Kind) string {
	switch {
	case v.Gap != nil:
		return ""
	case kind == Text:
		return v.Text
	case kind == Date && v.Number != math.Floor(v.Number):
		return calendar.AtDays(v.Number).Moment()
	case kind == Date:
		return calendar.AtDays(v.Number).String()
	case kind == Truth && v.Number == 0:
		return "false"
	case kind == Truth:
		return "true"
	}
	return string(numeral.Append(nil, v.Number+0)) // adding 0 turns -0 into 0
}
