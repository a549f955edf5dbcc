package expression

import (
	"cmp"
	"math"
	"regexp"
	"strconv"

	"github.com/expr-lang/expr/ast"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// arithmetic is as in R: the sign of x % y is that of y.
var arithmetic = map[string]func(x, y float64) float64{
	"+": func(x, y float64) float64 { return x + y },
	"-": func(x, y float64) float64 { return x - y },
	"*": func(x, y float64) float64 { return x * y },
	"/": func(x, y float64) float64 { return x / y },
	"%": func(x, y float64) float64 { return x - float64(y*math.Floor(x/y)) },
	"^": math.Pow,
}

var comparisons = map[string]func(order int) bool{
	"==": func(order int) bool { return order == 0 },
	"!=": func(order int) bool { return order != 0 },
	"<":  func(order int) bool { return order < 0 },
	"<=": func(order int) bool { return order <= 0 },
	">":  func(order int) bool { return order > 0 },
	">=": func(order int) bool { return order >= 0 },
}

func (c *compiler) unary(n *ast.UnaryNode) (operand, error) {
	if n.Operator == "not" {
		cells, err := c.compileAs(n.Node, Truth)
		return operand{kind: Truth, cells: mapped(cells, func(v Value) Value { return truth(v.Number == 0) })}, err
	}
	f := arithmetic[n.Operator]
	return c.numeric(n, n.Operator, []ast.Node{n.Node}, func(x, _ float64) float64 { return f(0, x) })
}

func (c *compiler) binary(n *ast.BinaryNode) (operand, error) {
	_, null := n.Right.(*ast.NilNode)
	switch sides := []ast.Node{n.Left, n.Right}; {
	case null:
		return c.isMissing(n.Left, n.Operator == "==")
	case arithmetic[n.Operator] != nil:
		return c.numeric(n, n.Operator, sides, arithmetic[n.Operator])
	case comparisons[n.Operator] != nil:
		return c.compare(n)
	case n.Operator == "in":
		return c.member(n)
	case n.Operator == "??":
		return c.coalesce(sides)
	}
	return c.logic(n)
}

// logic has three values, as in R and SQL: false and missing is false, and true or missing is true.
func (c *compiler) logic(n *ast.BinaryNode) (operand, error) {
	left, err := c.compileAs(n.Left, Truth)
	if err != nil {
		return operand{}, err
	}
	right, err := c.compileAs(n.Right, Truth)
	decisive := truth(n.Operator == "or")
	return operand{kind: Truth, cells: func(row int) Value {
		x := left(row)
		if x == decisive {
			return x
		}
		if y := right(row); y == decisive || x.Gap == nil {
			return y
		}
		return x
	}}, err
}

// alike compiles parts that must be of one kind, and reads them as that.
func (c *compiler) alike(nodes []ast.Node) (kind Kind, parts []operand, err error) {
	parts = make([]operand, len(nodes))
	for i, n := range nodes {
		if parts[i], err = c.compile(n); err != nil {
			return kind, nil, err
		}
	}
	kind = commonKind(parts)
	for i, part := range parts {
		if part.constant != nil && kind == Number {
			// A code is often quoted though its column holds numbers.
			if value, err := strconv.ParseFloat(part.constant.text, 64); err == nil && value-value == 0 {
				parts[i].cells = constant(Value{Number: value})
				continue
			}
		}
		if parts[i].cells, err = c.as(part, kind); err != nil {
			return kind, nil, err
		}
	}
	return kind, parts, nil
}

// yearFirst tells a date from a code such as R2, which is also a year of a Japanese era.
var yearFirst = regexp.MustCompile(`^\d{4}[-/年]`)

// commonKind lets computed values decide, then constants, and then the columns.
func commonKind(parts []operand) Kind {
	var computed, columns [Date + 1]bool
	var number, word, date bool // among the constants
	for _, part := range parts {
		switch {
		case part.constant == nil && part.column == "":
			computed[part.kind] = true
		case part.constant == nil:
			columns[part.kind] = true
		case part.kind == Number:
			number = true
		default:
			_, err := strconv.ParseFloat(part.constant.text, 64)
			_, isDate := calendar.Parse(part.constant.text)
			word, date = word || err != nil, date || isDate && yearFirst.MatchString(part.constant.text)
		}
	}
	switch {
	case computed[Date], columns[Date] && !computed[Number], date && (columns[Text] || columns[Number]):
		return Date
	case computed[Number]:
		return Number
	case computed[Text], word:
		return Text
	case number, columns[Number]:
		return Number
	case computed[Truth], columns[Truth]:
		return Truth
	}
	return Text
}

// sides is alike for the operands of a test.
func (c *compiler) sides(test ast.Node, nodes []ast.Node) (Kind, []operand, error) {
	kind, parts, err := c.alike(nodes)
	if err != nil {
		return kind, nil, err
	}
	if kind == Text && parts[0].constant != nil && len(parts) > 1 && parts[1].constant != nil {
		return kind, nil, c.fail(test, "this compares constants, as quotes make a text; %s", backtickAdvice)
	}
	if kind == Date {
		coarsen(parts)
	}
	for _, part := range parts {
		if kind == Text && part.constant != nil && parts[0].column != "" {
			c.table.Compared(parts[0].column, part.constant.text)
		}
	}
	return kind, parts, nil
}

// coarsen compares dates as finely as the constants are written: date <= "2024-03" holds through all of March.
func coarsen(dates []operand) {
	unit := calendar.Day
	for _, part := range dates {
		if part.constant == nil {
			continue
		}
		if d, _ := calendar.Parse(part.constant.text); unit.Finer(d.Unit) {
			unit = d.Unit
		}
	}
	for i, part := range dates {
		dates[i].cells = mapped(part.cells, func(v Value) Value {
			return Value{Number: float64(unit.Ordinal(calendar.Date{Day: int32(math.Floor(v.Number))}))}
		})
	}
}

func (c *compiler) compare(n *ast.BinaryNode) (operand, error) {
	kind, both, err := c.sides(n, []ast.Node{n.Left, n.Right})
	if err != nil {
		return operand{}, err
	}
	if kind == Text && n.Operator != "==" && n.Operator != "!=" {
		return operand{}, c.fail(n, `texts have no order; %s takes numbers, or dates such as "2024-03-15"`, n.Operator)
	}
	holds := comparisons[n.Operator]
	return operand{kind: Truth, cells: func(row int) Value {
		x, y := both[0].cells(row), both[1].cells(row)
		if gap := cmp.Or(x.Gap, y.Gap); gap != nil {
			return Value{Gap: gap}
		}
		return truth(holds(cmp.Or(cmp.Compare(x.Number, y.Number), cmp.Compare(x.Text, y.Text))))
	}}, nil
}

func (c *compiler) member(n *ast.BinaryNode) (operand, error) {
	list, ok := n.Right.(*ast.ArrayNode)
	if !ok {
		return operand{}, c.fail(n, `in takes a list, as in kind in ["shop", "home"]`)
	}
	_, parts, err := c.sides(n, append([]ast.Node{n.Left}, list.Nodes...))
	if err != nil {
		return operand{}, err
	}
	fixed := map[Value]bool{}
	var varying []Cells
	for _, item := range parts[1:] {
		if item.constant != nil {
			fixed[item.cells(0)] = true
		} else {
			varying = append(varying, item.cells)
		}
	}
	return operand{kind: Truth, cells: func(row int) Value {
		x := parts[0].cells(row)
		if x.Gap != nil {
			return x
		}
		found, gap := fixed[x], (*Gap)(nil)
		for _, item := range varying {
			y := item(row)
			found, gap = found || x == y, cmp.Or(gap, y.Gap)
		}
		if found {
			return truth(true)
		}
		return Value{Gap: gap}
	}}, nil
}
