package source

import (
	"fmt"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/charset"
)

// TellGuess says which encoding a file that names none was read in: in a note, or in a warning if that is in doubt.
func TellGuess(l *gis.Layer, e charset.Encoding) {
	if e.Doubtful {
		l.Warnings = append(l.Warnings, fmt.Sprintf(
			"%s does not name its encoding, and its text does not tell; it is read as %s, so check it and set encoding",
			l.Path, e.Name))
		return
	}
	l.Notes = append(l.Notes, fmt.Sprintf(
		"%s does not name its encoding; the text looks like %s; set encoding if that is wrong", l.Path, e.Name))
}
