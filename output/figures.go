package output

import (
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/scrpipe/scrpipe/output/internal/report"
)

// FigureParts lists every file that writing the figures into a folder creates or makes stale.
func FigureParts(folder string) (parts []string) {
	for _, name := range report.FigureNames() {
		parts = append(parts, filepath.Join(folder, name))
	}
	return parts
}

// WriteFigures writes the report's maps and charts as SVG files, in the folder that holds the target.
func (w *Writer) WriteFigures(t Target) error {
	figures := report.Figures(w.reported())
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		beside := Target{filepath.Join(filepath.Dir(t.Path), name), filepath.Join(filepath.Dir(t.Name), name)}
		err := w.writeRecorded(beside, func(file io.Writer) error {
			_, err := file.Write(figures[name])
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
