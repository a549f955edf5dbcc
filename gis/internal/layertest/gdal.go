package layertest

import (
	"bytes"
	"cmp"
	_ "embed" // the script
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
	"github.com/scrpipe/scrpipe/internal/testenv"
)

// Python is the interpreter that has GDAL's bindings.
const Python = "/usr/bin/python3"

//go:embed gdal.py
var script string

// Run runs an outside program, and returns what it prints.
func Run(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	var complaints bytes.Buffer
	command := exec.Command(testenv.Program(tb, program), args...)
	command.Stderr = &complaints
	out, err := command.Output()
	if strings.Contains(complaints.String(), "ModuleNotFoundError") {
		testenv.Missing(tb, "%s", &complaints)
	}
	if err != nil {
		tb.Fatalf("%s: %v\n%s%s", program, err, out, &complaints)
	}
	return string(out)
}

type gdalField struct {
	Name, Type string
	Values     []*string
}

// ReadWithGDAL returns a file's first layer as GDAL reads it with the given open options.
func ReadWithGDAL(tb testing.TB, path string, options ...string) *gis.Layer {
	tb.Helper()
	var seen struct {
		Fields []gdalField
		Shapes []string
		EPSG   int
	}
	Check(tb, json.Unmarshal([]byte(Run(tb, Python, append([]string{"-c", script, path}, options...)...)), &seen))
	l := &gis.Layer{Rows: len(seen.Shapes)}
	if seen.EPSG != 0 {
		l.CRS, _ = gis.ParseCRS(fmt.Sprint("EPSG:", seen.EPSG))
	}
	for _, text := range seen.Shapes {
		data, _ := hex.DecodeString(text)
		g, heights, err := wkb.Decode(data)
		if text != "" {
			Check(tb, err)
		}
		shape.Store(&l.Geometry, &l.Z, g, heights)
	}
	for _, f := range seen.Fields {
		l.Columns = append(l.Columns, f.column())
	}
	return l
}

var gdalKinds = map[string]gis.Kind{
	"Integer": gis.Integer, "Integer64": gis.Integer, "Real": gis.Real, "Boolean": gis.Boolean,
	"Date": gis.Date, "DateTime": gis.DateTime, "JSON": gis.JSON, "Binary": gis.Binary,
}

func (f gdalField) column() *gis.Column {
	c := &gis.Column{Name: f.Name, Kind: gdalKinds[f.Type]}
	for _, value := range f.Values {
		text := *cmp.Or(value, new(string))
		c.Null = append(c.Null, value == nil)
		switch c.Kind {
		case gis.Real:
			number, err := strconv.ParseFloat(text, 64)
			if err != nil {
				number = math.NaN()
			}
			c.Reals = append(c.Reals, number)
		case gis.Integer, gis.Boolean:
			whole, _ := strconv.ParseInt(strings.Replace(text, "True", "1", 1), 10, 64)
			c.Ints = append(c.Ints, whole)
		case gis.Date, gis.DateTime:
			c.Texts = append(c.Texts, strings.NewReplacer("/", "-", " ", "T", "+00", "Z").Replace(text))
		case gis.Binary:
			raw, _ := hex.DecodeString(text)
			c.Texts = append(c.Texts, string(raw))
		default:
			c.Texts = append(c.Texts, text)
		}
	}
	return c
}
