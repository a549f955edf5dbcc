package timeline

import (
	"fmt"
	"strconv"

	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// Stretch is the periods from First to Last.
type Stretch struct{ First, Last int32 }

// Holds reports whether a period is one of them.
func (s Stretch) Holds(ordinal int32) bool { return ordinal >= s.First && ordinal <= s.Last }

// Len counts the periods.
func (s Stretch) Len() int { return int(s.Last-s.First) + 1 }

// Range names them, as in "2023-01 to 2024-06".
func (s Stretch) Range(p calendar.Periods) string { return p.Range(int(s.First), int(s.Last)) }

// Span writes them as the value of a study's span.
func (s Stretch) Span(p calendar.Periods) string {
	return "[" + p.Label(int(s.First)) + ", " + p.Label(int(s.Last)) + "]"
}

// ParseStretch reads the two values of a span, as a column of some style and periods is read.
func ParseStretch(texts []string, style calendar.Style, periods calendar.Periods) (Stretch, error) {
	var ends [2][2]int
	for i, text := range texts {
		if periods.Unit == "" {
			number, err := strconv.ParseInt(text, 10, 32)
			if err != nil {
				return Stretch{}, fmt.Errorf("%.40q is not a whole number, as the periods are", text)
			}
			ends[i] = [2]int{int(number), int(number)}
			continue
		}
		d, named, ok := style.Parse(text)
		if !ok {
			return Stretch{}, fmt.Errorf("%.40q is not a date; write one as 2024-03 or 2024-03-15", text)
		}
		if named.Unit == calendar.Year && periods.Unit != named.Unit && style.IsFinancial(text) && !style.YearGiven {
			return Stretch{}, fmt.Errorf("%.40q needs input.year_start, the first month of such a year", text)
		}
		ends[i][0], ends[i][1] = periods.Within(named, named.Ordinal(d))
	}
	if ends[0][0] > ends[1][1] {
		return Stretch{}, fmt.Errorf("%s is after %s", texts[0], texts[1])
	}
	return Stretch{int32(ends[0][0]), int32(ends[1][1])}, nil
}
