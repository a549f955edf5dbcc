package cells

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/numeral"
)

const (
	// MaxNotes is how many lines of notes may follow a table.
	MaxNotes = 200
	// maxLabelRows allows for a description, a unit and a variable's code under its name.
	maxLabelRows = 3
	// sampleRows are enough to tell what a column holds.
	sampleRows = 200
)

// Trim leaves out what surrounds the observations: labels under the header,
// notes under the table, and rows of totals at either end.
func (t *Table) Trim() {
	t.dropNotes()
	t.dropLabels()
	t.dropTotals()
}

// place names a row that is left out, and so has no number among the layer's.
func (t *Table) place(row int) string {
	if t.Delimiter == 0 {
		return fmt.Sprintf("%s, row %d", t.Path, t.Lines[row])
	}
	return fmt.Sprintf("%s, line %d", t.Path, t.Lines[row])
}

func (t *Table) leaveOut(row int, what string) {
	t.Notes = append(t.Notes, fmt.Sprintf("%s: left out as %s: %.40q", t.place(row), what, firstFilled(t.row(row))))
}

var noteStart = regexp.MustCompile(`(?i)^(?:[※©†‡]|\(c\) |copyright\b|[(\[]?(?:注|出典|出所|資料|備考)\d*(?:[:)\] ]|$)|` +
	`(?:data )?(?:sources?|(?:foot)?notes?|quellen?|fuentes?|fonte|bron|notas?|anmerkung(?:en)?|источник)\s*\d*\s*:)`)

// cutOff matches what exports say under a table that they have cut short.
var cutOff = regexp.MustCompile(`(?i)\b(?:(?:results?|output|export|download|data|rows|file) ` +
	`(?:\w+ ){0,2}(?:truncated|cut off)|(?:only|showing|to) (?:the )?first [\d,]+ (?:rows|records|results)|` +
	`exceeded the (?:allowed volume|\w* ?limit)|(?:row|record|transfer) limit (?:\w+ )?(?:reached|exceeded))`)

// isNote reports whether text announces itself as a note, as "Source: …" does.
func isNote(text string) bool { return noteStart.MatchString(numeral.Clean(text)) }

// isProse reports whether text reads as a remark, and not as a name or a value.
func isProse(text string) bool {
	return isNote(text) || hasLetter(text) &&
		(strings.Contains(text+" ", ": ") || strings.ContainsAny(text[:1], "*#") || strings.Count(text, " ") >= 3)
}

// isRule reports a line of dashes or the like, such as CDC WONDER puts above its notes.
func isRule(text string) bool { return len(text) >= len("---") && strings.Trim(text, "-=_") == "" }

func hasLetter(text string) bool { return strings.ContainsFunc(text, unicode.IsLetter) }

// IsFootnote reports whether a row holds nothing but a remark.
func IsFootnote(row []string) bool {
	return Filled(row) == 1 && isProse(numeral.Clean(firstFilled(row)))
}

// dropNotes removes the last rows if none of them is an observation, from the
// first that reads as a remark or stands apart. A row that is merely short stays, to be refused as cut off.
func (t *Table) dropNotes() {
	first := t.Rows
	for row := t.Rows - 1; row > 0 && row >= t.Rows-MaxNotes && len(t.Columns) > 1; row-- {
		texts := t.row(row)
		lead, lone, ragged := firstFilled(texts), Filled(texts) == 1, t.Ragged[t.Lines[row]]
		if !lone && !ragged && !isNote(lead) && !t.onlyWords(row) {
			break
		}
		gap := t.Lines[row] - t.Lines[row-1]
		apart := gap > 1 && (row == 1 || gap > t.Lines[row-1]-t.Lines[row-2])
		measured := slices.ContainsFunc(texts[1:], isNumber)
		if isNote(lead) || lone && ragged && isRule(lead) || (lone || !measured) && (isProse(lead) && (lone || ragged) || apart && !isNumber(lead)) {
			first = row
		}
	}
	for row := first; row < t.Rows; row++ {
		t.leaveOut(row, "a note")
		if text := strings.Join(t.row(row), " "); cutOff.MatchString(text) {
			t.Warnings = append(t.Warnings,
				fmt.Sprintf("%s: the file may be only part of the data, since it says %.80q",
					t.place(row), strings.TrimSpace(text)))
		}
	}
	t.keep(0, first)
}

// onlyWords reports whether a row has no number, in a table whose first rows have some.
func (t *Table) onlyWords(row int) bool {
	return !slices.ContainsFunc(t.row(row), isNumber) && slices.ContainsFunc(t.row(row/2), isNumber)
}

func (t *Table) dropLabels() {
	for range maxLabelRows {
		if t.Rows < 2 || !t.startsWithLabels() {
			return
		}
		t.leaveOut(0, "a row of labels")
		t.keep(1, t.Rows)
	}
}

// startsWithLabels reports whether the first row describes the columns. It has no
// number, and words above columns of numbers. An observation such as "Ayr,
// Suppressed" has those too, so its words must be found nowhere below, and it must
// either have different words for different columns or lack the code or name that the other rows start with.
func (t *Table) startsWithLabels() bool {
	texts := t.row(0)
	if slices.ContainsFunc(texts, isNumber) {
		return false
	}
	// A row of units may have only dashes, for quantities that have none.
	if texts[0] == "" && !slices.ContainsFunc(texts, func(text string) bool { return !t.missing(text) }) {
		return len(texts) > 1
	}
	words, unnamed := map[string]bool{}, false
	for i, c := range t.Columns {
		below := sampleOf(c, t.missing)
		if i == 0 {
			unnamed = texts[0] == "" && below.filled == below.rows ||
				!strings.ContainsFunc(texts[0], unicode.IsDigit) &&
					below.coded > max(below.rows-maxLabelRows, below.rows/2)
		}
		figure := !hasLetter(texts[i]) && strings.ContainsFunc(texts[i], unicode.IsDigit) // such as <5 or 250,000+
		if t.missing(texts[i]) || 2*below.numbers <= below.filled || figure {
			continue
		}
		if slices.Contains(c.Texts[1:], c.Texts[0]) {
			return false
		}
		words[texts[i]] = true
	}
	return len(words) > 1 || len(words) == 1 && unnamed
}

// sample counts what a column holds below its first row.
type sample struct{ rows, filled, numbers, coded int }

func sampleOf(c *gis.Column, missing func(string) bool) (s sample) {
	for row := 1; row < min(c.Len(), sampleRows); row++ {
		s.rows++
		text := cell(c, row)
		if missing(text) {
			continue
		}
		s.filled++
		if isNumber(text) {
			s.numbers++
		}
		if strings.ContainsFunc(text, unicode.IsDigit) {
			s.coded++
		}
	}
	return s
}
