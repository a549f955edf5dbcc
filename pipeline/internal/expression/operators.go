package expression

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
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
	case c.isColon(n) && (c.isConstant(n.Left) || c.isConstant(n.Right)):
		return operand{}, c.fail(n, "a range such as 0:5 is understood only after in; * multiplies")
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

// alike compiles parts that must be of one kind, and reads them as that. operator is that of a test, or "".
func (c *compiler) alike(nodes []ast.Node, operator string) (kind Kind, parts []operand, err error) {
	parts = make([]operand, len(nodes))
	for i, n := range nodes {
		if parts[i], err = c.compile(n); err != nil {
			return kind, nil, err
		}
	}
	kind = commonKind(parts, operator != "")
	ordered := strings.ContainsAny(operator, "<>")
	if kind == Date || ordered && kind == Text && c.holdDates(parts) {
		return Date, parts, c.readDates(parts)
	}
	for i, part := range parts {
		if part.constant != nil && kind == Truth {
			if holds, known := truthWords[strings.ToLower(part.constant.text)]; known {
				parts[i].cells = constant(truth(holds))
				continue
			}
		}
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

// truthWords are how programs write true and false.
var truthWords = map[string]bool{
	"true": true, "t": true, "yes": true, "y": true, "1": true, "false": false, "f": false, "no": false, "n": false,
	"0": false,
}

// commonKind lets computed values decide, then constants, and then the columns.
func commonKind(parts []operand, test bool) Kind {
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
			word, date = word || err != nil, date || isDate(part.constant.text)
		}
	}
	switch {
	case computed[Date], columns[Date] && !computed[Number], date && (columns[Text] || columns[Number]):
		return Date
	case computed[Number]:
		return Number
	case word && (computed[Truth] || columns[Truth]) && !computed[Text] && !columns[Text] && test:
		return Truth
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
func (c *compiler) sides(test *ast.BinaryNode, nodes []ast.Node) (Kind, []operand, error) {
	kind, parts, err := c.alike(nodes, test.Operator)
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
	if !ok && !c.isColon(n.Right) {
		return operand{}, c.fail(n, `in takes a list, as in kind in ["shop", "home"]`)
	} else if !ok {
		list = &ast.ArrayNode{Nodes: []ast.Node{n.Right}}
	}
	items, err := c.expandRanges(list.Nodes)
	if err != nil {
		return operand{}, err
	}
	_, parts, err := c.sides(n, append([]ast.Node{n.Left}, items...))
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

func (c *compiler) isColon(n ast.Node) bool {
	product, ok := n.(*ast.BinaryNode)
	return ok && product.Operator == "*" && strings.ContainsRune(":：", c.source[c.place(n)])
}

func (c *compiler) isConstant(n ast.Node) bool { return c.part(n).Columns() == nil }

// expandRanges replaces each of R's ranges in a list, as in c(22, 23, 0:5), by its numbers.
func (c *compiler) expandRanges(items []ast.Node) (expanded []ast.Node, err error) {
	const longest = 10_000
	for _, item := range items {
		if !c.isColon(item) {
			expanded = append(expanded, item)
			continue
		}
		ends, sides := [2]float64{}, item.(*ast.BinaryNode)
		for i, side := range []ast.Node{sides.Left, sides.Right} {
			cells, err := c.compileAs(side, Number)
			if err != nil || !c.isConstant(side) || cells(0).Gap != nil {
				return nil, cmp.Or(err, c.fail(item, "a range needs a number at each end, as in 0:5"))
			}
			ends[i] = cells(0).Number
		}
		length := math.Abs(ends[1] - ends[0])
		if length+float64(len(expanded)) > longest {
			return nil, c.fail(item, "ranges may hold at most %d numbers; use >= and <=", longest)
		}
		for step := range int(length) + 1 {
			x := &ast.FloatNode{Value: ends[0] + math.Copysign(float64(step), ends[1]-ends[0])}
			x.SetLocation(item.Location())
			expanded = append(expanded, x)
		}
	}
	return expanded, nil
}
