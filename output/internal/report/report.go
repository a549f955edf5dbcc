// Package report renders a study as one HTML page that works offline.
//
// Text, tables and charts are rendered here and need no script. Only the map
// is drawn in the browser, from data embedded in the page.
package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/output/internal/theme"
	"github.com/scrpipe/scrpipe/output/summary"
)

var (
	//go:embed assets/*.html
	templates embed.FS
	//go:embed assets/report.css
	styleSheet string
	//go:embed assets/canvas.js
	canvasScript string
	//go:embed assets/periods.js
	periodsScript string
	//go:embed assets/controls.js
	controlsScript string
)

// Rows holds the results that charts and findings take from the rows themselves. Any part may be nil.
type Rows struct {
	// By input row, with NaN or null for none.
	Observed, Fitted, HeldOut, Outlier []float64
	Lower, Upper                       []float64 // the prediction interval
	Cluster                            *gis.Column
	// Place and Period number each input row's in a panel, with -1 for unknown.
	Place, Period []int32
	// Coefficients is indexed by term and then by fitted row.
	Coefficients [][]float64
}

// study is a summary with its rows and the colours of its clusters. Its exported methods serve the template.
type study struct {
	wording.Study
	rows   Rows
	labels []*gis.Column // name a row
	colors []string      // by Summary.Clusters
}

type page struct {
	study
	LayerName  string
	Map        *mapData
	Config     string
	StyleSheet template.CSS
	Script     template.JS
	ScriptHash string
}

// Write renders the report.
func Write(w io.Writer, s *summary.Summary, atlas Atlas, rows Rows) error {
	functions := template.FuncMap{"count": readable.Count, "plural": readable.Plural}
	layout, err := template.New("page.html").Funcs(functions).ParseFS(templates, "assets/*.html")
	if err != nil {
		return err
	}
	var config bytes.Buffer
	if s.Provenance.Config != nil {
		if err := json.Indent(&config, s.Provenance.Config, "", "  "); err != nil {
			return fmt.Errorf("showing the config: %w", err)
		}
	}
	script := canvasScript + periodsScript + controlsScript
	hash := sha256.Sum256([]byte(script))
	shown := study{wording.Study{Summary: s}, rows, atlas.Labels, clusterColors(atlas.Themes)}
	return layout.Execute(w, page{
		study: shown, LayerName: atlas.Layer.Name, Map: atlas.encode(shown), Config: config.String(),
		StyleSheet: template.CSS(styleSheet), Script: template.JS(script),
		ScriptHash: base64.StdEncoding.EncodeToString(hash[:]),
	})
}

func clusterColors(themes []theme.Theme) (colors []string) {
	for _, t := range themes {
		if t.Field == "cluster" {
			for _, class := range t.Classes {
				colors = append(colors, class.Color)
			}
		}
	}
	return colors
}

func number(n summary.Number) string  { return readable.Number(float64(n)) }
func percent(n summary.Number) string { return readable.Percent(float64(n)) }
