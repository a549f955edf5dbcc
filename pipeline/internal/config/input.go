package config

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/pipeline/internal/calendar"
)

// Source is a file to read.
type Source struct {
	Path      string   `json:"path" required:"true" doc:"The file, relative to the study file."`
	Layer     string   `json:"layer,omitempty" doc:"The table, sheet or shapefile, in a file that holds several."`
	Encoding  string   `json:"encoding,omitempty" doc:"The text encoding, such as cp932; overrides detection."`
	Delimiter string   `json:"delimiter,omitempty" doc:"A table's field separator, or tab; overrides detection."`
	Decimal   string   `json:"decimal,omitempty" enum:".|," doc:"A table's decimal mark; overrides detection."`
	HeaderRow int      `json:"header_row,omitempty" min:"1" max:"10000" doc:"A table's header line, if not detected."`
	WKT       string   `json:"wkt,omitempty" doc:"A table's column of geometry as WKT; overrides detection."`
	NA        []string `json:"na,omitempty" numeric:"true" doc:"Further marks for a missing value, such as -999."`
}

// Located is a source whose rows have positions.
type Located struct {
	Source
	Coordinates []string `json:"coordinates,omitempty" doc:"The x and y columns, as [lon, lat]; else the centroid."`
	CRS         string   `json:"crs,omitempty" numeric:"true" doc:"An EPSG code, WKT or planar; overrides the file's."`
}

// Timing says when each row of a file is.
type Timing struct {
	Time      string `json:"time,omitempty" doc:"The column of dates or periods, which makes a panel."`
	Per       string `json:"per,omitempty" enum:"year|quarter|month|week|day" doc:"The periods that dates fall into."`
	DateOrder string `json:"date_order,omitempty" enum:"dmy|mdy|ymd" doc:"How to read 01/02/03, if no date shows it."`
}

// Input is the layer and what is added to it.
type Input struct {
	Located
	ID       string   `json:"id,omitempty" doc:"The column that names rows or places; $id is a feature's own."`
	Dissolve bool     `json:"dissolve,omitempty" doc:"Make one row of those that share an id."`
	Zero     []string `json:"zero,omitempty" numeric:"true" doc:"Marks for 0, such as a dash."`
	Where    string   `json:"where,omitempty" doc:"The condition on the rows to use; the others are skipped."`
	Missing  string   `json:"missing" default:"skip" enum:"skip|error" doc:"What to do with rows that lack a value."`
	Grid     *Grid    `json:"grid,omitempty" doc:"Equal cells that cover the layer, and become the rows."`
	Join     []Join   `json:"join,omitempty" doc:"Tables to left-join."`
	Count    []Count  `json:"count,omitempty" doc:"Events to count into the polygons."`
	Derive   Derived  `json:"derive,omitempty" doc:"New columns, each a name and an expression."`
	Timing
	TimeZone  string   `json:"time_zone,omitempty" doc:"Where instants become local dates and hours, such as America/Chicago."`
	WeekStart string   `json:"week_start,omitempty" enum:"monday|tuesday|wednesday|thursday|friday|saturday|sunday" doc:"A week's first day. Else Monday, as in ISO 8601; sunday gives MMWR weeks."`
	YearStart string   `json:"year_start,omitempty" enum:"january|february|march|april|may|june|july|august|september|october|november|december" doc:"The first month of years such as 2019/20."`
	Span      []string `json:"span,omitempty" numeric:"true" doc:"The first and last period on record."`
	Forecast  int      `json:"forecast,omitempty" min:"0" max:"1000" doc:"A panel: the number of later periods to forecast."`
}

// Paths is one path or several, each a file, folder or pattern. It takes the place of [Source]'s.
type Paths []string

func (p Paths) String() string { return strings.Join(p, ", ") }

// MarshalJSON writes a single path as the text that it has always been.
func (p Paths) MarshalJSON() ([]byte, error) {
	if len(p) == 1 {
		return json.Marshal(p[0])
	}
	return json.Marshal([]string(p))
}

// UnmarshalJSON reads either form.
func (p *Paths) UnmarshalJSON(text []byte) error {
	if *p = make(Paths, 1); json.Unmarshal(text, &(*p)[0]) == nil {
		return nil
	}
	return json.Unmarshal(text, (*[]string)(p))
}

// Join is a table to add by key.
type Join struct {
	Path Paths `json:"path" required:"true" doc:"The table: a file, or a pattern, folder, zip or list of files."`
	Source
	Key      string   `json:"key" required:"true" doc:"The table's key column."`
	LayerKey string   `json:"layer_key,omitempty" doc:"The layer's key column, if its name differs."`
	Zero     []string `json:"zero,omitempty" numeric:"true" doc:"Marks for 0, such as a dash."`
	Where    string   `json:"where,omitempty" doc:"The condition on the table's rows to join."`
	Wide     string   `json:"wide,omitempty" doc:"The columns that each hold a period, with * for the period, as in crimes_*."`
	As       string   `json:"as,omitempty" doc:"With wide: the name of the one column that they become."`
	Absent   string   `json:"absent,omitempty" enum:"missing|zero" doc:"What a place and period with no row has. Else missing."`
	Timing
}

// Count is a layer of events.
type Count struct {
	Path Paths `json:"path" required:"true" doc:"The events: a file, or a pattern, folder, zip or list of files."`
	Located
	As       string `json:"as" required:"true" doc:"The name of the new column."`
	Where    string `json:"where,omitempty" doc:"The condition on the events to count."`
	Key      string `json:"key,omitempty" doc:"The events' column of area codes, which takes the place of positions."`
	LayerKey string `json:"layer_key,omitempty" doc:"The layer's column of those codes, if its name differs."`
	Weight   string `json:"weight,omitempty" doc:"The column that says how many events a row stands for."`
	Unique   string `json:"unique,omitempty" doc:"The column of ids; rows that share one count once."`
	Timing
	Span    []string `json:"span,omitempty" numeric:"true" doc:"The first and last period on record. Else input.span, or the file's."`
	Silence string   `json:"silence,omitempty" enum:"missing|zero" doc:"What places and periods that fall silent have. Else they are warned of, and missing from version 2 on."`
}

// AddsTime reports whether a joined table or counted events name a time of their own.
func (in Input) AddsTime() bool {
	return slices.ContainsFunc(in.Join, func(j Join) bool { return j.Time != "" }) ||
		slices.ContainsFunc(in.Count, func(c Count) bool { return c.Time != "" })
}

// Calendar is the study's. Its error is of a zone that is not known.
func (in Input) Calendar() (calendar.Calendar, error) {
	return calendar.New(in.TimeZone, in.WeekStart, in.YearStart)
}

// AddedPaths points at the paths of the joined and counted files, which it first makes the input's own.
func (in *Input) AddedPaths() (paths []*string) {
	for _, p := range in.addedPaths() {
		paths = append(paths, p.path)
	}
	return paths
}

func (in *Input) addedPaths() (paths []keyedPath) {
	in.Join, in.Count = slices.Clone(in.Join), slices.Clone(in.Count)
	add := func(list string, i int, own *Paths) {
		*own = slices.Clone(*own)
		for k := range *own {
			paths = append(paths, keyedPath{fmt.Sprintf("input.%s.%d.path", list, i), &(*own)[k]})
		}
	}
	for i := range in.Join {
		add("join", i, &in.Join[i].Path)
	}
	for i := range in.Count {
		add("count", i, &in.Count[i].Path)
	}
	return paths
}

// IsPanel reports whether the rows will have periods.
func (in Input) IsPanel() bool { return in.Time != "" || in.AddsTime() }

func (d *decoder) checkInput(in Input) {
	d.checkLocated("input", in.Located)
	d.checkMarks("input", in.NA, in.Zero)
	d.refuse(in.Dissolve && in.ID == "", "input.dissolve", "needs input.id")
	d.refuse(in.Per != "" && in.Time == "", "input.per", "needs input.time")
	d.refuse(in.Forecast > 0 && !in.IsPanel(), "input.forecast",
		"needs a panel: a time in input, or in a join or count")
	_, err := in.Calendar()
	d.refuseError("input.time_zone", err)
	d.checkSpan("input", in.Span, in.IsPanel())
	for i, j := range in.Join {
		path := "input.join." + strconv.Itoa(i)
		d.checkSource(path, j.Source)
		d.refuse(j.Path != nil && len(j.Path) == 0 || slices.Contains(j.Path, ""), path+".path", "is empty")
		d.refuse(j.Wide != "" && strings.Count(j.Wide, "*") != 1, path+".wide",
			`needs one *, for the period, as in "crimes_*"`)
		d.refuse(j.Wide != "" && (j.As == "" || j.Time == ""), path+".wide",
			"needs as and time, the names of the new columns of values and of periods")
		d.refuse(j.As != "" && j.Wide == "", path+".as", "needs wide")
		d.checkMarks(path, j.NA, j.Zero)
		d.refuse(j.Per != "" && j.Time == "", path+".per", "needs time, the table's column of dates")
	}
	hasPeriods := in.Time != ""
	for i, c := range in.Count {
		path := "input.count." + strconv.Itoa(i)
		d.checkLocated(path, c.Located)
		d.refuse(c.Path != nil && len(c.Path) == 0 || slices.Contains(c.Path, ""), path+".path", "is empty")
		d.checkSpan(path, c.Span, c.Time != "")
		d.refuse(c.Silence != "" && c.Time == "", path+".silence", "needs time, the events' column of dates")
		d.refuse(c.LayerKey != "" && c.Key == "", path+".layer_key", "needs key, the events' column of area codes")
		d.refuse(c.Key != "" && (c.Coordinates != nil || c.CRS != ""), path+".key",
			"takes the place of coordinates and crs")
		d.refuse(c.Per != "" && c.Time == "", path+".per", "needs time, the events' column of dates")
		d.refuse(c.Time != "" && c.Per == "" && !hasPeriods, path+".time",
			"needs per: year, quarter, month, week or day")
		hasPeriods = hasPeriods || c.Time != ""
	}
}

func (d *decoder) checkSpan(path string, span []string, dated bool) {
	d.refuse(span != nil && len(span) != 2, path+".span", "takes the first and last period, as in [2023-01, 2024-06]")
	d.refuse(span != nil && !dated, path+".span", "needs time, a column of dates")
}

func (d *decoder) checkMarks(path string, na, zero []string) {
	for _, mark := range zero {
		d.refuse(slices.Contains(na, mark), path+".zero", "and na both list "+strconv.Quote(mark))
	}
}

func (d *decoder) checkSource(path string, s Source) {
	if s.Path != "" {
		d.refuseError(path+".path", formats.CheckReadable(s.Path))
	}
	_, known := charset.Lookup(s.Encoding)
	d.refuse(s.Encoding != "" && !known, path+".encoding", "is not a known encoding; try utf-8, cp932 or cp1252")
	d.refuse(len(s.Delimiter) > 1 && s.Delimiter != "tab" && s.Delimiter != `\t`,
		path+".delimiter", "should be one ASCII character, or tab")
}

func (d *decoder) checkLocated(path string, l Located) {
	d.checkSource(path, l.Source)
	d.refuse(l.Coordinates != nil && len(l.Coordinates) != 2, path+".coordinates",
		"takes two columns, as in [lon, lat]")
	if l.CRS != "" {
		_, err := gis.ParseCRS(l.CRS)
		d.refuseError(path+".crs", err)
	}
}
