package pipeline

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
)

// Sketch is what the user already knows of a study. Only Layer is required.
type Sketch struct {
	Layer      string // the path, as the study file should have it
	Read       gis.ReadOptions
	Response   string
	Covariates []string
}

const starterText = `# A starter study of {{yaml .Layer}}: {{.Rows}} rows. Paths are relative to this file.
{{- if not .Response}}
# Name the response below. Then: scrpipe check study.yaml && scrpipe run study.yaml
{{- end}}
version: 1
seed: 1

input:
  path: {{yaml .Layer}}
{{- with .Read.Layer}}
  layer: {{yaml .}}{{end}}
{{- with .Read.Encoding}}
  encoding: {{yaml .}}{{end}}
{{- with .ID}}
  id: {{yaml .}}   # names rows in messages{{end}}
{{- if .Coordinates}}
  coordinates: {{list .Coordinates}}
{{- else if .Table}}
  coordinates:   # required: the columns of x and y, as in [lon, lat]{{end}}
{{- if not .Known}}
  # crs: EPSG:4326   # the file names no coordinate system; without one, x and y are planar{{end}}

neighbors:
  type: knn   # or distance, kernel, file{{if .Polygons}}; queen or rook for polygons that touch{{end}}
  k: 5

model:
  # Columns of counts: {{list .Counts}}
  # Other numbers: {{list .Measures}}
{{- with .Texts}}
  # Text, which becomes a factor: {{list .}}{{end}}
  response: {{with .Response}}{{yaml .}}{{else}}  # required: the column to explain{{end}}
  family: {{.Family}}   # negbin or poisson for counts, gaussian for measurements, binomial for yes or no; auto goes by the values
  covariates: {{list .Covariates}}   # as in [income, log(density)]; with none, clusters differ in level only
{{- if .Area}}
  {{if ne .Family "negbin"}}# {{end}}exposure: $area_km2   # for counts: model them per km² of each polygon{{end}}
  method: scr   # or sfcr, ensemble, gwr
  groups: {from: 1, to: {{.MostGroups}}}   # BIC chooses the number of clusters

output:
  layers: [{{yaml (print .Stem "-out/" .Stem ".gpkg")}}]   # also .shp, .geojson, .csv, .parquet
  summary: {{yaml (print .Stem "-out/summary.json")}}
  report: {{yaml (print .Stem "-out/report.html")}}
`

var plainYAML = regexp.MustCompile(`^[\pL_./][\pL\pN_./-]*$`)

func yamlText(text string) string {
	if plainYAML.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strings.ReplaceAll(fmt.Sprintf("%q", text), "${", "$${")
}

func yamlList(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = yamlText(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// starter is what the template shows.
type starter struct {
	Sketch
	Stem, ID, Family             string
	Rows, MostGroups             int
	Known, Table, Polygons, Area bool
	Coordinates                  []string
	Counts, Measures, Texts      []string
}

// Starter returns a commented study file for a layer. Once it names a response, it runs.
func Starter(sketch Sketch) (string, error) {
	const rowsPerGroup, mostGroups = 40, 15
	l, err := formats.Read(sketch.Layer, sketch.Read)
	if err != nil {
		return "", err
	}
	layer := &frame.Source{Layer: l}
	s := starter{
		Sketch: sketch, Stem: stem(sketch.Layer), Family: config.AutoFamily, Rows: l.Rows, MostGroups: min(max(l.Rows/rowsPerGroup, 2), mostGroups),
		Known: l.CRS.Known(), Table: l.Geometry == nil, Polygons: frame.HasPolygons(l),
	}
	s.Layer = filepath.ToSlash(s.Layer)
	if _, err := gis.NewAreaMeasure(l.CRS); err == nil {
		s.Area = s.Polygons
	}
	if s.Table {
		s.Coordinates = frame.GuessCoordinates(l)
	}
	s.sortColumns(l)
	if s.Response != "" {
		values, err := layer.Numbers("--response", s.Response)
		if err != nil {
			return "", err
		}
		s.Family = string(frame.GuessFamily(values))
	}
	var text strings.Builder
	err = template.Must(template.New("starter").Funcs(template.FuncMap{"yaml": yamlText, "list": yamlList}).Parse(starterText)).Execute(&text, s)
	return text.String(), err
}

var idName = regexp.MustCompile(`(?i)(id|key|code|fips|no)$|^(id|key|code|station|town)`)

func (s *starter) sortColumns(l *gis.Layer) {
	for _, c := range l.Columns {
		values, err := c.Numbers()
		switch {
		case slices.Contains(s.Coordinates, c.Name):
		case s.ID == "" && idName.MatchString(c.Name) && len(slices.Compact(slices.Sorted(slices.Values(frame.Labels(c))))) == l.Rows:
			s.ID = c.Name
		case err != nil || frame.IsCategorical(c):
			s.Texts = append(s.Texts, c.Name)
		case frame.GuessFamily(values) == model.Gaussian:
			s.Measures = append(s.Measures, c.Name)
		default:
			s.Counts = append(s.Counts, c.Name)
		}
	}
}
