package expression

import (
	"fmt"
	"math"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// Kind is the type of a formula's values.
type Kind uint8

// The kinds.
const (
	Number Kind = iota
	Truth       // a Number that is 0 or 1
	Text
	Date // Number counts days from 1970-01-01, with the time of day as a fraction
)

func (k Kind) String() string { return [...]string{"a number", "true or false", "a text", "a date"}[k] }

// Gap says why a row has no value.
type Gap struct {
	Why       string
	Column    string // the one at fault, or ""
	Undefined bool   // the inputs were there, and gave no result
}

// Value is a formula's result on one row. If Gap is not nil, the rest means nothing.
type Value struct {
	Number float64
	Text   string
	Gap    *Gap
}

// Cells gives a value for each row.
type Cells func(row int) Value

// Table is what formulas read.
type Table interface {
	// Kind is how a column is best read.
	Kind(name string) (Kind, error)
	// Cells reads a column as a Number, Text or Date, or names the cell that is none.
	Cells(name string, as Kind) (Cells, error)
	// Compared tells of a text that a column is tested for.
	Compared(name, text string)
	// Dating says how a column writes its dates, and which periods they stand for. With no name, it gives the study's.
	Dating(name string) (calendar.Style, calendar.Periods)
	// Doubt tells of something that the writer may have meant otherwise.
	Doubt(text string)
}

// Formula is an expression bound to a table.
type Formula struct {
	Kind Kind
	At   Cells
	// Reference is the level that factor(x, level) names.
	Reference string
}

// operand is a part of a formula. Columns and quoted texts are read as whatever kind their place asks for.
type operand struct {
	kind     Kind
	cells    Cells // nil for a column
	node     ast.Node
	column   string
	constant *atom
	periods  calendar.Periods // that a date stands for; none for a moment
}

type compiler struct {
	*Expression
	table     Table
	reference string
}

// Bind checks the formula against a table, and gives values of its own kind.
func (e *Expression) Bind(t Table) (Formula, error) {
	c := &compiler{Expression: e, table: t}
	o, err := c.compile(e.root)
	if err != nil {
		return Formula{}, err
	}
	cells, err := c.as(o, o.kind)
	return Formula{o.kind, cells, c.reference}, err
}

// BindAs is Bind for a place that needs one kind.
func (e *Expression) BindAs(t Table, kind Kind) (Cells, error) {
	return (&compiler{Expression: e, table: t}).compileAs(e.root, kind)
}

func (c *compiler) fail(n ast.Node, format string, args ...any) error {
	return errorAt(c.place(n), format, args...)
}

func constant(v Value) Cells { return func(int) Value { return v } }

func truth(holds bool) Value {
	if holds {
		return Value{Number: 1}
	}
	return Value{}
}

func (c *compiler) compile(n ast.Node) (o operand, err error) {
	switch n := n.(type) {
	case *ast.IdentifierNode:
		o, err = c.leaf(n)
	case *ast.BoolNode:
		o = operand{kind: Truth, cells: constant(truth(n.Value))}
	case *ast.FloatNode: // of a range
		v := Value{Number: n.Value}
		o = operand{kind: Number, cells: constant(v), constant: &atom{numberAtom, v.Label(Number), n.Value}}
	case *ast.UnaryNode:
		o, err = c.unary(n)
	case *ast.BinaryNode:
		o, err = c.binary(n)
	case *ast.ConditionalNode:
		o, err = c.choice([]ast.Node{n.Cond, n.Exp1, n.Exp2})
	case *ast.CallNode:
		o, err = c.call(n)
	case *ast.ArrayNode:
		err = c.fail(n, "a list can only follow in")
	default:
		err = c.fail(n, "this has no meaning here; %s", backtickAdvice)
	}
	o.node = n
	return o, err
}

func (c *compiler) compileAs(n ast.Node, kind Kind) (Cells, error) {
	o, err := c.compile(n)
	if err != nil {
		return nil, err
	}
	return c.as(o, kind)
}

func (c *compiler) leaf(n ast.Node) (operand, error) {
	a, _ := c.atomOf(n)
	switch a.kind {
	case numberAtom:
		if _, err := c.table.Kind(a.text); err == nil {
			c.table.Doubt(fmt.Sprintf("%s is taken as a number, and is also a column's name; write %s for the column, "+
				"or %s for the number", a.text, Quote(a.text), strings.TrimSuffix(a.text, ".")+"e0"))
		}
		return operand{kind: Number, cells: constant(Value{Number: a.value}), constant: &a}, nil
	case textAtom:
		return operand{kind: Text, cells: constant(Value{Text: a.text}), constant: &a}, nil
	}
	kind, err := c.table.Kind(a.text)
	if err != nil {
		return operand{}, c.fail(n, "%w", err)
	}
	return operand{kind: kind, column: a.text}, nil
}

// as reads an operand as a kind.
func (c *compiler) as(o operand, kind Kind) (Cells, error) {
	switch {
	case kind == Truth && o.kind == Number:
		return c.zeroOrOne(o)
	case o.cells == nil && (kind != Truth || o.kind == Truth):
		if kind == Truth {
			kind = Number
		}
		cells, err := c.table.Cells(o.column, kind)
		if err != nil {
			return nil, c.fail(o.node, "%w", err)
		}
		return cells, nil
	case o.kind == kind, o.kind == Truth && kind == Number:
		return o.cells, nil
	case o.constant != nil && kind == Date:
		o, err := c.dateConstant(o, "")
		return o.cells, err
	case o.constant != nil && kind == Text:
		return constant(Value{Text: o.constant.text}), nil
	case o.constant != nil:
		return nil, c.fail(o.node, "%q is a text, where %s is needed; %s", o.constant.text, kind, backtickAdvice)
	}
	return nil, c.fail(o.node, "this is %s, where %s is needed", o.kind, kind)
}

// zeroOrOne lets a dummy stand as a condition.
func (c *compiler) zeroOrOne(o operand) (Cells, error) {
	if o.column == "" {
		return nil, c.fail(o.node, "this is a number, where a condition such as x > 0 is needed")
	}
	cells, err := c.as(o, Number)
	gap := &Gap{Why: o.column + " is neither 0 nor 1", Column: o.column, Undefined: true}
	return func(row int) Value {
		v := cells(row)
		if v.Gap == nil && v.Number != 0 && v.Number != 1 {
			return Value{Gap: gap}
		}
		return v
	}, err
}

// numeric applies a function of numbers. A gap passes through it, and a result that is not finite becomes one.
func (c *compiler) numeric(n ast.Node, name string, args []ast.Node, f func(x, y float64) float64) (operand, error) {
	cells := []Cells{nil, constant(Value{})}
	for i, arg := range args {
		var err error
		if cells[i], err = c.compileAs(arg, Number); err != nil {
			return operand{}, err
		}
	}
	return operand{kind: Number, cells: combine(cells[0], cells[1], c.undefined(n, name), f)}, nil
}

func (c *compiler) undefined(n ast.Node, name string) *Gap {
	cause := causes[name]
	if cause == "" {
		cause = "gives too large a number"
	}
	why := fmt.Sprintf("%.80s is undefined, as the %s at character %d %s", string(c.source), name, c.place(n)+1, cause)
	gap := &Gap{Why: why, Undefined: true}
	if columns := c.Columns(); len(columns) == 1 {
		gap.Column = columns[0]
	}
	return gap
}

func combine(left, right Cells, undefined *Gap, f func(x, y float64) float64) Cells {
	return func(row int) Value {
		x, y := left(row), right(row)
		if x.Gap != nil {
			return x
		}
		if y.Gap != nil {
			return y
		}
		result := f(x.Number, y.Number)
		if math.IsNaN(result) || math.IsInf(result, 0) {
			return Value{Gap: undefined}
		}
		return Value{Number: result}
	}
}

// mapped changes the values that are there.
func mapped(cells Cells, f func(Value) Value) Cells {
	return func(row int) Value {
		v := cells(row)
		if v.Gap != nil {
			return v
		}
		return f(v)
	}
}
