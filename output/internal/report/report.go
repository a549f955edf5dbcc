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

	"github.com/scrpipe/scrpipe/output/internal/readable"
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
	//go:embed assets/controls.js
	controlsScript string
)

// study is a summary with the colours of its clusters. Its exported methods serve the template.
type study struct {
	*summary.Summary
	colors []string // by Summary.Clusters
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
func Write(w io.Writer, s *summary.Summary, atlas Atlas) error {
	layout, err := template.New("page.html").Funcs(template.FuncMap{"count": readable.Count}).ParseFS(templates, "assets/*.html")
	if err != nil {
		return err
	}
	var config bytes.Buffer
	if s.Provenance.Config != nil {
		if err := json.Indent(&config, s.Provenance.Config, "", "  "); err != nil {
			return fmt.Errorf("showing the config: %w", err)
		}
	}
	script := canvasScript + controlsScript
	hash := sha256.Sum256([]byte(script))
	return layout.Execute(w, page{
		study: study{s, clusterColors(atlas.Themes)}, LayerName: atlas.Layer.Name, Map: atlas.encode(), Config: config.String(),
		StyleSheet: template.CSS(styleSheet), Script: template.JS(script), ScriptHash: base64.StdEncoding.EncodeToString(hash[:]),
	})
}

func clusterColors(themes []theme.Theme) (colors []string) {
	for _, t := range themes {
		if t.Categorical {
			for _, class := range t.Classes {
				colors = append(colors, class.Color)
			}
		}
	}
	return colors
}

func number(n summary.Number) string  { return readable.Number(float64(n)) }
func percent(n summary.Number) string { return readable.Percent(float64(n)) }
