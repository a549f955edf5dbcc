package config

// CellID is the column that names the cells of a grid.
const CellID = "cell"

// Grid is the cells that take the place of a layer's rows.
type Grid struct {
	Shape string   `json:"shape" default:"hexagon" enum:"hexagon|square" doc:"The shape of a cell."`
	Size  float64  `json:"size" required:"true" above:"0" doc:"The distance between neighbouring centres, in metres or planar units."`
	Keep  []string `json:"keep,omitempty" doc:"Columns of numbers that a cell takes from its polygon, as it does those of text."`
}

// applyGrid names the rows by their cells, and links those that touch, since the five nearest would be a toss-up.
func (d *decoder) applyGrid(s *Study) {
	in := &s.Input
	if in.Grid == nil {
		return
	}
	d.unused(in.ID != CellID, "with input.grid, whose rows are named by the column "+CellID, "input.id")
	d.refuse(in.Dissolve, "input.dissolve", "is not needed with input.grid, which covers all the polygons as one")
	d.refuse(in.Coordinates != nil, "input.coordinates",
		"cannot place the cells of input.grid; events have theirs under input.count")
	d.refuse(in.Time != "", "input.time", "cannot date the cells of input.grid; events have theirs under input.count")
	in.ID = CellID
	if d.lines["neighbors.type"]+d.lines["neighbors.k"] == 0 {
		s.Neighbors.Type = "queen"
	}
}
