package gis

import (
	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/epsg"
	"github.com/scrpipe/scrpipe/gis/internal/geodesy"
)

// EqualAreaAt returns Lambert's azimuthal equal-area projection about a point, in metres and on the system's own
// datum. Areas on it are true, and lengths are within 0.1% up to 500 km from the point.
func (c CRS) EqualAreaAt(centre orb.Point) (CRS, error) {
	if err := c.checkLocatable(); err != nil {
		return CRS{}, err
	}
	d := c.get()
	at := d.projection().Inverse(centre)
	return CRS{&definition{
		Entry: epsg.Entry{Name: "local equal-area"}, equalArea: true, unit: 1, datum: d.datum,
		methodName: lambertAzimuthal.epsgName, method: lambertAzimuthal,
		parameters: geodesy.Parameters{Longitude: at[0] - d.datum.Meridian, Latitude: at[1], Scale: 1},
	}}, nil
}
