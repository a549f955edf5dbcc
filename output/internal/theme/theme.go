// Package theme decides how results are classed and coloured, once for both
// QGIS and the report.
package theme

// NoResult is the colour of a row without a value.
const NoResult = "#e4e4e4"

// Theme is one way to colour a layer by a column.
type Theme struct {
	Field       string `json:"field"`
	Title       string `json:"title"`
	Description string `json:"description"`
	// Categorical classes hold one value each, given by both bounds.
	Categorical bool    `json:"categorical"`
	Classes     []Class `json:"classes"`
	// Doubt is nil unless the theme can fade what is uncertain.
	Doubt *Doubt `json:"doubt,omitempty"`
}

// Doubt picks the rows to fade: those where a field's absolute value is below a bound.
type Doubt struct {
	Field       string  `json:"field"`
	Below       float64 `json:"below"`
	Description string  `json:"description"`
}

// FadedOpacity leaves a faded row's hue just recognisable.
const FadedOpacity = 0.3

// Class is a range of values and its colour. Classes rise, and a value
// belongs to the first whose bounds include it.
type Class struct {
	Lower float64 `json:"lower"`
	Upper float64 `json:"upper"`
	Label string  `json:"label"`
	Color string  `json:"color"`
}
