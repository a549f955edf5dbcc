package gis

// Kind is the type of a column's values.
type Kind uint8

// The kinds of column, with the slice that holds their values.
const (
	Text     Kind = iota // Texts
	Integer              // Ints
	Real                 // Reals
	Boolean              // Ints, as 0 or 1
	Date                 // Texts, as 2006-01-02
	DateTime             // Texts, as ISO 8601
	JSON                 // Texts, each a JSON value: nested or mixed properties
	Binary               // Texts, as raw bytes
)

// Column is one attribute of every row. Only the slice of its kind is filled.
type Column struct {
	Name string
	Kind Kind
	// Width and Decimals are the source's declared size, or 0.
	Width, Decimals int

	Texts []string
	Ints  []int64
	Reals []float64 // NaN is null
	// Null marks missing rows of Texts and Ints. It may be nil when none is missing.
	Null []bool
}
