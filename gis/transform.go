package gis

import (
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/project"

	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// Transform takes coordinates from one system to another. It is safe to use in parallel.
type Transform struct {
	steps   []func(orb.Point) orb.Point
	shifted []*datum // those whose built-in shift it applies
}

// NewTransform fails if either system cannot be placed on the earth, or if
// their datums differ by an amount that is not known.
func NewTransform(from, to CRS) (*Transform, error) {
	a, b := from.get(), to.get()
	if from.String() == to.String() || a.Code != 0 && a.Code == b.Code {
		return &Transform{}, nil
	}
	for _, crs := range []CRS{from, to} {
		if err := crs.checkLocatable(); err != nil {
			return nil, fmt.Errorf("cannot convert from %s to %s: %w", a.Name, b.Name, err)
		}
	}
	x, y := a.datum, b.datum
	// Two definitions of one datum need no shift, unless each says where it lies.
	unshifted := x.Ellipsoid == y.Ellipsoid && x.Datum == y.Datum && (x.ownShift == nil || y.ownShift == nil)
	if !unshifted && (x.shift() == nil || y.shift() == nil) {
		return nil, fmt.Errorf("cannot convert from %s to %s: the shift between their datums is not known; "+
			"give a code or a WKT with TOWGS84, or reproject one layer with ogr2ogr -t_srs", a.Name, b.Name)
	}
	unshifted = unshifted || *x.shift() == *y.shift() && sameEllipsoid(x.Ellipsoid, y.Ellipsoid)
	if unshifted && x.Ellipsoid == y.Ellipsoid && x.Meridian == y.Meridian && a.sameGrid(b) {
		return &Transform{}, nil
	}
	t := &Transform{steps: []func(orb.Point) orb.Point{a.projection().Inverse, b.projection().Forward}}
	if !unshifted {
		t.steps = slices.Insert(t.steps, 1, func(p orb.Point) orb.Point {
			return y.Ellipsoid.Geodetic(y.shift().Undo(x.shift().Apply(x.Ellipsoid.Geocentric(p))))
		})
		t.shifted = slices.DeleteFunc([]*datum{x, y}, func(d *datum) bool {
			return d.ownShift != nil || *d.ToWGS84 == geodesy.Helmert{}
		})
	}
	return t, nil
}

// Doubt says so if a point lies well outside the area of a datum whose shift the transform applies.
// Such a shift can be wrong by hundreds of metres. It returns "" otherwise.
func (t *Transform) Doubt(p orb.Point) string {
	const margin = 1 // degrees
	for _, d := range t.shifted {
		at := t.steps[0](p)
		east := math.Abs(math.Remainder(at[0]-d.Centre[0], 360))
		if east > d.Reach[0]+margin || math.Abs(at[1]-d.Centre[1]) > d.Reach[1]+margin {
			return fmt.Sprintf("(%.2f, %.2f) is outside the area of %s, whose shift from WGS 84 may be wrong there "+
				"by hundreds of "+
				"metres; give the system's current code, or reproject one layer with ogr2ogr -t_srs", at[0], at[1],
				d.Name)
		}
	}
	return ""
}

// Point converts one point.
func (t *Transform) Point(p orb.Point) orb.Point {
	for _, step := range t.steps {
		p = step(p)
	}
	return p
}

// Geometry converts a shape and leaves the original alone.
func (t *Transform) Geometry(g orb.Geometry) orb.Geometry {
	if g == nil || t.steps == nil {
		return g
	}
	return project.Geometry(orb.Clone(g), t.Point)
}
