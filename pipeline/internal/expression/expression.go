// Package expression evaluates formulas over the cells of a row. The grammar is that of expr-lang/expr, whose parser
// it uses. Evaluation is its own, since missing values must propagate and nothing but the row may be reached.
package expression

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

const backtickAdvice = "a column's name with spaces or symbols goes in backticks, as in `median income`"

// Error is a fault at a place in an expression.
type Error struct {
	At    int // counts characters from 1
	Cause error
}

func (e *Error) Error() string { return fmt.Sprintf("at character %d: %v", e.At, e.Cause) }

func (e *Error) Unwrap() error { return e.Cause }

func errorAt(index int, format string, args ...any) error {
	return &Error{index + 1, fmt.Errorf(format, args...)}
}

// Expression is a parsed formula.
type Expression struct {
	source []rune
	root   ast.Node
	atoms  []atom
	places []int
	colons []int
}

// Parse reads a formula. Its error is an [*Error].
func Parse(text string) (*Expression, error) {
	s := scanner{source: []rune(text)}
	if err := s.run(); err != nil {
		return nil, err
	}
	e := &Expression{source: s.source, atoms: s.atoms, places: s.places, colons: s.colons}
	tree, err := parser.Parse(string(s.out))
	if err != nil {
		return nil, e.explain(err, s.out)
	}
	e.root = tree.Node
	return e, nil
}

// explain words a fault of the parser, which saw only the rewritten text.
func (e *Expression) explain(err error, rewritten []byte) error {
	bad, ok := errors.AsType[*file.Error](err)
	switch {
	case !ok || bad.From >= len(rewritten) || strings.Contains(bad.Message, "EOF"):
		return errorAt(len(e.source), "it ends where a value should follow")
	case rewritten[bad.From] == '_':
		return errorAt(e.places[bad.From], "an operator is missing before this; %s", backtickAdvice)
	}
	at := min(e.places[bad.From], len(e.source)-1)
	return errorAt(at, "%.12q is not expected here", string(e.source[at:]))
}

// Quote writes a column's name so that an expression reads it whole.
func Quote(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

func (e *Expression) place(n ast.Node) int {
	return e.places[min(max(n.Location().From, 0), len(e.places)-1)]
}

func (e *Expression) atomOf(n ast.Node) (atom, bool) {
	identifier, ok := n.(*ast.IdentifierNode)
	if !ok {
		return atom{}, false
	}
	index, _ := strconv.Atoi(identifier.Value[1:])
	return e.atoms[index], true
}

// visitor adapts a function to ast.Walk, which visits a node after its children.
type visitor func(ast.Node)

func (v visitor) Visit(n *ast.Node) { v(*n) }

// Columns lists the names that the formula reads, each once.
func (e *Expression) Columns() (names []string) {
	var leaves []ast.Node
	root := e.root
	ast.Walk(&root, visitor(func(n ast.Node) {
		if call, ok := n.(*ast.CallNode); ok {
			leaves = slices.DeleteFunc(leaves, func(leaf ast.Node) bool { return leaf == call.Callee })
		} else if a, ok := e.atomOf(n); ok && a.kind == nameAtom {
			leaves = append(leaves, n)
		}
	}))
	for _, leaf := range leaves {
		if a, _ := e.atomOf(leaf); !slices.Contains(names, a.text) {
			names = append(names, a.text)
		}
	}
	return names
}

// Column returns the name that is the whole formula, or "".
func (e *Expression) Column() string {
	if a, ok := e.atomOf(e.root); ok && a.kind == nameAtom {
		return a.text
	}
	return ""
}

// Function returns the function that is applied last, in lower case, or "".
func (e *Expression) Function() string {
	if call, ok := e.root.(*ast.CallNode); ok {
		a, _ := e.atomOf(call.Callee)
		return strings.ToLower(a.text)
	}
	return ""
}

// Factor returns the text x of factor(x) or factor(x, level), or "".
func (e *Expression) Factor() string {
	call, _ := e.root.(*ast.CallNode)
	if e.Function() != "factor" || len(call.Arguments) == 0 {
		return ""
	}
	if a, ok := e.atomOf(call.Arguments[0]); ok {
		return a.text
	}
	end := len(e.source)
	if len(call.Arguments) > 1 {
		end = e.place(call.Arguments[1])
	}
	_, inner, _ := strings.Cut(strings.TrimSpace(string(e.source[:end])), "(")
	letters := []rune(inner)
	return strings.TrimSpace(string(letters[:max(len(letters)-1, 0)]))
}

// Interaction returns the texts a, b and c of a:b:c, or nil for any other formula.
func (e *Expression) Interaction() (parts []string) {
	end, node := len(e.source), e.root
	for {
		product, ok := node.(*ast.BinaryNode)
		if !ok || product.Operator != "*" || !slices.Contains(e.colons, e.place(product)) {
			break
		}
		parts = append(parts, strings.TrimSpace(string(e.source[e.place(product)+1:end])))
		end, node = e.place(product), product.Left
	}
	if parts != nil {
		parts = append(parts, strings.TrimSpace(string(e.source[:end])))
		slices.Reverse(parts)
	}
	return parts
}

// Product returns the columns a and b of a * b, which R would read as three terms, or nil.
func (e *Expression) Product() []string {
	if product, ok := e.root.(*ast.BinaryNode); ok && product.Operator == "*" && len(e.atoms) == 2 {
		if names := e.Columns(); len(names) == 2 {
			return names
		}
	}
	return nil
}

func (e *Expression) part(n ast.Node) *Expression {
	part := *e
	part.root = n
	return &part
}

// Conjuncts returns the conditions a, b and c of a and b and c. Any other formula is its own.
func (e *Expression) Conjuncts() []*Expression {
	if both, ok := e.root.(*ast.BinaryNode); ok && both.Operator == "and" {
		return append(e.part(both.Left).Conjuncts(), e.part(both.Right).Conjuncts()...)
	}
	return []*Expression{e}
}

// Calls reports whether the formula uses any of some functions.
func (e *Expression) Calls(names ...string) (found bool) {
	root := e.root
	ast.Walk(&root, visitor(func(n ast.Node) { found = found || slices.Contains(names, e.part(n).Function()) }))
	return found
}
