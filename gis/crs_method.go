package gis

import "github.com/scrpipe/scrpipe/gis/internal/geodesy"

// field is one of the numbers that place a projection.
type field int

const (
	latitude field = iota
	longitude
	parallel1
	parallel2
	scale
	easting
	northing
	azimuth
	gridAngle
	height
	fieldCount
)

func (f field) of(p *geodesy.Parameters) *float64 {
	return [fieldCount]*float64{
		&p.Latitude, &p.Longitude, &p.Parallel1, &p.Parallel2, &p.Scale,
		&p.Easting, &p.Northing, &p.Azimuth, &p.GridAngle, &p.Height,
	}[f]
}

func (f field) linear() bool { return f == easting || f == northing || f == height }

// parameter is a field under its EPSG code, and its names in that registry, in WKT 1 and in ESRI's WKT.
type parameter struct {
	field                             field
	code, epsgName, ogcName, esriName string
}

// spelled returns the parameter with other names in WKT 1 and in ESRI's WKT.
func (p parameter) spelled(ogcName, esriName string) parameter {
	p.ogcName, p.esriName = ogcName, esriName
	return p
}

var (
	originLatitude = parameter{
		latitude, "8801", "Latitude of natural origin", "latitude_of_origin", "Latitude_Of_Origin",
	}
	originLongitude = parameter{
		longitude, "8802", "Longitude of natural origin", "central_meridian", "Central_Meridian",
	}
	originScale   = parameter{scale, "8805", "Scale factor at natural origin", "scale_factor", "Scale_Factor"}
	falseEasting  = parameter{easting, "8806", "False easting", "false_easting", "False_Easting"}
	falseNorthing = parameter{northing, "8807", "False northing", "false_northing", "False_Northing"}

	firstParallel = parameter{
		parallel1, "8823", "Latitude of 1st standard parallel", "standard_parallel_1", "Standard_Parallel_1",
	}
	secondParallel = parameter{
		parallel2, "8824", "Latitude of 2nd standard parallel", "standard_parallel_2", "Standard_Parallel_2",
	}
	centreLatitude = parameter{
		latitude, "8811", "Latitude of projection centre", "latitude_of_center", "Latitude_Of_Center",
	}
	// skewAngle is left out of ESRI's WKT where it equals the azimuth.
	skewAngle = parameter{
		gridAngle, "8814", "Angle from Rectified to Skew Grid", "rectified_grid_angle", "XY_Plane_Rotation",
	}
)

// The lists of parameters that several methods share.
var (
	onMeridian = []parameter{originLongitude, falseEasting, falseNorthing}
	onParallel = append([]parameter{firstParallel}, onMeridian...)
	atOrigin   = append([]parameter{originLatitude}, onMeridian...)
	scaled     = with(atOrigin, originScale)
	conic      = []parameter{
		{latitude, "8821", "Latitude of false origin", "latitude_of_origin", "Latitude_Of_Origin"},
		{longitude, "8822", "Longitude of false origin", "central_meridian", "Central_Meridian"},
		{easting, "8826", "Easting at false origin", "false_easting", "False_Easting"},
		{northing, "8827", "Northing at false origin", "false_northing", "False_Northing"},
		firstParallel, secondParallel,
	}
	oblique = []parameter{
		centreLatitude,
		{longitude, "8812", "Longitude of projection centre", "longitude_of_center", "Longitude_Of_Center"},
		{azimuth, "8813", "Azimuth of initial line", "azimuth", "Azimuth"},
		skewAngle,
		{scale, "8815", "Scale factor on initial line", "scale_factor", "Scale_Factor"},
	}
	obliqueConic = []parameter{
		centreLatitude,
		{longitude, "8833", "Longitude of origin", "longitude_of_center", "Longitude_Of_Center"},
		{azimuth, "1036", "Co-latitude of cone axis", "azimuth", "Azimuth"},
		{
			parallel1, "8818", "Latitude of pseudo standard parallel",
			"pseudo_standard_parallel_1", "Pseudo_Standard_Parallel_1",
		},
		{scale, "8819", "Scale factor on pseudo standard parallel", "scale_factor", "Scale_Factor"},
		falseEasting, falseNorthing,
	}
)

func with(list []parameter, more ...parameter) []parameter {
	return append(list[:len(list):len(list)], more...)
}

// aboutCentre renames the origin, which comes first in a list, as WKT 1 does for equal-area projections.
func aboutCentre(list []parameter) []parameter {
	return append([]parameter{
		list[0].spelled("latitude_of_center", list[0].esriName),
		list[1].spelled("longitude_of_center", list[1].esriName),
	}, list[2:]...)
}

// method is a kind of projection.
type method struct {
	// Its names in the EPSG registry, in WKT 1 and in ESRI's WKT. Where WKT 1 has none, ESRI's form is written.
	epsgName, ogcName, esriName string
	aliases                     []string
	build                       func(geodesy.Ellipsoid, geodesy.Parameters) geodesy.Projection
	parameters                  []parameter
	cylindrical                 bool     // x is proportional to the longitude
	axes                        []string // the directions of x and y, unless they are east and north
}

// These methods are chosen by their parameters or axes as well as by name; see [reading.settle].
var (
	transverseMercator = &method{
		epsgName: "Transverse Mercator", ogcName: "Transverse_Mercator", esriName: "Transverse_Mercator",
		aliases: []string{"Gauss_Kruger", "Transverse_Mercator_Complex"},
		build:   geodesy.TransverseMercator, parameters: scaled,
	}
	transverseMercatorSouth = &method{
		epsgName: "Transverse Mercator (South Orientated)",
		ogcName:  "Transverse_Mercator_South_Orientated", esriName: "Transverse_Mercator_South_Orientated",
		build: geodesy.TransverseMercatorSouth, parameters: scaled, axes: []string{"west", "south"},
	}
	lambertTangent = &method{
		epsgName: "Lambert Conic Conformal (1SP)", ogcName: "Lambert_Conformal_Conic_1SP",
		esriName: "Lambert_Conformal_Conic", parameters: scaled,
		build: func(e geodesy.Ellipsoid, p geodesy.Parameters) geodesy.Projection {
			p.Parallel1, p.Parallel2 = p.Latitude, p.Latitude
			return geodesy.LambertConformal(e, p)
		},
	}
	lambertSecant = &method{
		epsgName: "Lambert Conic Conformal (2SP)", ogcName: "Lambert_Conformal_Conic_2SP",
		esriName: "Lambert_Conformal_Conic", build: geodesy.LambertConformal, parameters: conic,
	}
	lambertScaled = &method{
		epsgName: "Lambert Conic Conformal (2SP Michigan)", esriName: "Lambert_Conformal_Conic",
		build:      geodesy.LambertConformal,
		parameters: with(conic, parameter{scale, "1038", "Ellipsoid scaling factor", "scale_factor", "Scale_Factor"}),
	}
	albers = &method{
		epsgName: "Albers Equal Area", ogcName: "Albers_Conic_Equal_Area", esriName: "Albers",
		build: geodesy.Albers, parameters: aboutCentre(conic),
	}
	webMercator = &method{
		epsgName: "Popular Visualisation Pseudo Mercator",
		ogcName:  "Mercator_1SP", esriName: "Mercator_Auxiliary_Sphere",
		build: geodesy.WebMercator, parameters: onMeridian, cylindrical: true,
	}
	mercatorScaled = &method{
		epsgName: "Mercator (variant A)", ogcName: "Mercator_1SP", esriName: "Mercator_1SP",
		build: geodesy.Mercator, parameters: scaled, cylindrical: true,
	}
	mercatorSecant = &method{
		epsgName: "Mercator (variant B)", ogcName: "Mercator_2SP", esriName: "Mercator",
		build: geodesy.Mercator, parameters: onParallel, cylindrical: true,
	}
	stereographic = &method{
		epsgName: "Stereographic", ogcName: "Stereographic", esriName: "Stereographic",
		build: geodesy.Stereographic, parameters: scaled,
	}
	polarScaled = &method{
		epsgName: "Polar Stereographic (variant A)", ogcName: "Polar_Stereographic", esriName: "Polar_Stereographic",
		build: geodesy.Stereographic, parameters: scaled,
	}
	polarSecant = &method{
		epsgName: "Polar Stereographic (variant B)", ogcName: "Polar_Stereographic",
		esriName: "Stereographic_North_Pole", aliases: []string{"Stereographic_South_Pole"},
		build: geodesy.PolarStereographic, parameters: []parameter{
			{parallel1, "8832", "Latitude of standard parallel", "latitude_of_origin", "Standard_Parallel_1"},
			{longitude, "8833", "Longitude of origin", "central_meridian", "Central_Meridian"},
			falseEasting, falseNorthing,
		},
	}
	hotineFromEquator = &method{
		epsgName: "Hotine Oblique Mercator (variant A)", ogcName: "Hotine_Oblique_Mercator",
		esriName: "Hotine_Oblique_Mercator_Azimuth_Natural_Origin",
		aliases:  []string{"Rectified_Skew_Orthomorphic_Natural_Origin"},
		build:    geodesy.ObliqueMercatorFromEquator, parameters: with(oblique, falseEasting, falseNorthing),
	}
	hotineFromCentre = &method{
		epsgName: "Hotine Oblique Mercator (variant B)", ogcName: "Hotine_Oblique_Mercator_Azimuth_Center",
		esriName: "Hotine_Oblique_Mercator_Azimuth_Center",
		aliases:  []string{"Rectified_Skew_Orthomorphic_Center", "Oblique_Mercator", "Swiss_Oblique_Cylindrical"},
		build:    geodesy.ObliqueMercator, parameters: with(oblique,
			parameter{easting, "8816", "Easting at projection centre", "false_easting", "False_Easting"},
			parameter{northing, "8817", "Northing at projection centre", "false_northing", "False_Northing"}),
	}
	krovak = &method{
		epsgName: "Krovak (North Orientated)", ogcName: "Krovak", esriName: "Krovak",
		build: geodesy.Krovak, parameters: obliqueConic,
	}
	krovakSouthWest = &method{
		epsgName: "Krovak", ogcName: "Krovak", esriName: "Krovak",
		build: geodesy.KrovakSouthWest, parameters: obliqueConic, axes: []string{"south", "west"},
	}
	lambertAzimuthal = &method{
		epsgName: "Lambert Azimuthal Equal Area",
		ogcName:  "Lambert_Azimuthal_Equal_Area", esriName: "Lambert_Azimuthal_Equal_Area",
		aliases: []string{"Lambert Azimuthal Equal Area (Spherical)"},
		build:   geodesy.LambertAzimuthal, parameters: aboutCentre(atOrigin),
	}
	cylindricalEqualArea = &method{
		epsgName: "Lambert Cylindrical Equal Area", ogcName: "Cylindrical_Equal_Area",
		esriName: "Cylindrical_Equal_Area", aliases: []string{"Behrmann"},
		build: geodesy.CylindricalEqualArea, parameters: onParallel, cylindrical: true,
	}
)

// methods lists every projection. A name that two share means the earlier.
var methods = []*method{
	transverseMercator, transverseMercatorSouth, lambertSecant, lambertTangent, lambertScaled, albers,
	mercatorScaled, mercatorSecant, webMercator, stereographic, polarScaled, polarSecant,
	hotineFromEquator, hotineFromCentre, krovak, krovakSouthWest, cylindricalEqualArea,
	{
		epsgName: "Oblique Stereographic", ogcName: "Oblique_Stereographic", esriName: "Double_Stereographic",
		build: geodesy.ObliqueStereographic, parameters: scaled,
	},
	lambertAzimuthal,
	{
		epsgName: "Cassini-Soldner", ogcName: "Cassini_Soldner", esriName: "Cassini",
		build: geodesy.Cassini, parameters: atOrigin,
	},
	{
		epsgName: "American Polyconic", ogcName: "Polyconic", esriName: "Polyconic",
		build: geodesy.Polyconic, parameters: atOrigin,
	},
	{
		epsgName: "Colombia Urban", esriName: "IGAC_Plano_Cartesiano", build: geodesy.ColombiaUrban,
		parameters: []parameter{
			originLatitude.spelled("", "Latitude_Of_Center"), originLongitude.spelled("", "Longitude_Of_Center"),
			falseEasting, falseNorthing, {height, "1039", "Projection plane origin height", "", "Height"},
		},
	},
	{
		epsgName: "New Zealand Map Grid", ogcName: "New_Zealand_Map_Grid", esriName: "New_Zealand_Map_Grid",
		build: geodesy.NewZealandMapGrid, parameters: []parameter{
			originLatitude, originLongitude.spelled("central_meridian", "Longitude_Of_Origin"),
			falseEasting, falseNorthing,
		},
	},
	{
		epsgName: "Equidistant Cylindrical", ogcName: "Equirectangular", esriName: "Equidistant_Cylindrical",
		aliases: []string{"Plate_Carree", "Equidistant Cylindrical (Spherical)"},
		build:   geodesy.Equirectangular, parameters: onParallel, cylindrical: true,
	},
	{epsgName: "Equal Earth", esriName: "Equal_Earth", build: geodesy.EqualEarth, parameters: onMeridian},
	{
		epsgName: "Mollweide", ogcName: "Mollweide", esriName: "Mollweide",
		build: geodesy.Mollweide, parameters: onMeridian,
	},
	{
		epsgName: "Sinusoidal", ogcName: "Sinusoidal", esriName: "Sinusoidal", build: geodesy.Sinusoidal,
		parameters: []parameter{
			originLongitude.spelled("longitude_of_center", "Central_Meridian"), falseEasting, falseNorthing,
		},
	},
}
