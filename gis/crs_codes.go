package gis

import "github.com/scrpipe/scrpipe/gis/internal/geodesy"

// The codes, names and figures here are those of the EPSG registry, which IOGP
// maintains, and ESRI's names for them. A test compares every entry with PROJ.

// Metres in a unit.
const (
	metre      = 1
	foot       = 0.3048
	surveyFoot = 1200.0 / 3937
)

var (
	grs80          = geodesy.Ellipsoid{A: 6378137, InverseFlattening: 298.257222101}
	wgs84Ellipsoid = geodesy.Ellipsoid{A: 6378137, InverseFlattening: 298.257223563}
	international  = geodesy.Ellipsoid{A: 6378388, InverseFlattening: 297}
	clarke         = geodesy.Ellipsoid{A: 6378206.4, InverseFlattening: 294.978698213898}
	airy           = geodesy.Ellipsoid{A: 6377563.396, InverseFlattening: 299.3249646}
	bessel         = geodesy.Ellipsoid{A: 6377397.155, InverseFlattening: 299.1528128}
)

// datum is a geographic system.
type datum struct {
	code                int
	name, ogcDatum      string
	esriName, esriDatum string
	ellipsoid           geodesy.Ellipsoid
	// toWGS84 holds a position-vector Helmert transformation, or is nil if none is known.
	toWGS84 *[7]float64
}

// noShift serves the modern datums, which agree with WGS 84 to a metre or two.
var noShift = &[7]float64{}

var datums = []datum{
	{3824, "TWD97", "Taiwan_Datum_1997", "GCS_TWD_1997", "D_TWD_1997", grs80, noShift},
	{4152, "NAD83(HARN)", "NAD83_High_Accuracy_Reference_Network", "GCS_North_American_1983_HARN", "D_North_American_1983_HARN", grs80, noShift},
	{4167, "NZGD2000", "New_Zealand_Geodetic_Datum_2000", "GCS_NZGD_2000", "D_NZGD_2000", grs80, noShift},
	{4171, "RGF93 v1", "Reseau_Geodesique_Francais_1993_v1", "GCS_RGF_1993", "D_RGF_1993", grs80, noShift},
	{4173, "IRENET95", "IRENET95", "GCS_IRENET95", "D_IRENET95", grs80, noShift},
	{4230, "ED50", "European_Datum_1950", "GCS_European_1950", "D_European_1950", international, &[7]float64{-87, -98, -121}},
	{4258, "ETRS89", "European_Terrestrial_Reference_System_1989", "GCS_ETRS_1989", "D_ETRS_1989", grs80, noShift},
	{4267, "NAD27", "North_American_Datum_1927", "GCS_North_American_1927", "D_North_American_1927", clarke, &[7]float64{-8, 160, 176}},
	{4269, "NAD83", "North_American_Datum_1983", "GCS_North_American_1983", "D_North_American_1983", grs80, noShift},
	{4277, "OSGB36", "Ordnance_Survey_of_Great_Britain_1936", "GCS_OSGB_1936", "D_OSGB_1936", airy, &[7]float64{446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489}},
	{4283, "GDA94", "Geocentric_Datum_of_Australia_1994", "GCS_GDA_1994", "D_GDA_1994", grs80, noShift},
	{4301, "Tokyo", "Tokyo", "GCS_Tokyo", "D_Tokyo", bessel, &[7]float64{-146.414, 507.337, 680.507}},
	{4313, "BD72", "Reseau_National_Belge_1972", "GCS_Belge_1972", "D_Belge_1972", international, &[7]float64{-106.8686, 52.2978, -103.7239, 0.3366, -0.457, 1.8422, -1.2747}},
	{4314, "DHDN", "Deutsches_Hauptdreiecksnetz", "GCS_Deutsches_Hauptdreiecksnetz", "D_Deutsches_Hauptdreiecksnetz", bessel, &[7]float64{598.1, 73.7, 418.2, 0.202, 0.045, -2.455, 6.7}},
	{4326, "WGS 84", "WGS_1984", "GCS_WGS_1984", "D_WGS_1984", wgs84Ellipsoid, noShift},
	{4490, "China Geodetic Coordinate System 2000", "China_2000", "GCS_China_Geodetic_Coordinate_System_2000", "D_China_2000", grs80, noShift},
	{4612, "JGD2000", "Japanese_Geodetic_Datum_2000", "GCS_JGD_2000", "D_JGD_2000", grs80, noShift},
	{4617, "NAD83(CSRS)", "NAD83_Canadian_Spatial_Reference_System", "GCS_North_American_1983_CSRS", "D_North_American_1983_CSRS", grs80, noShift},
	{4619, "SWEREF99", "SWEREF99", "GCS_SWEREF99", "D_SWEREF99", grs80, noShift},
	{4674, "SIRGAS 2000", "Sistema_de_Referencia_Geocentrico_para_las_AmericaS_2000", "GCS_SIRGAS_2000", "D_SIRGAS_2000", grs80, noShift},
	{4737, "Korea 2000", "Geocentric_datum_of_Korea", "GCS_Korea_2000", "D_Korea_2000", grs80, noShift},
	{4757, "SVY21", "SVY21", "GCS_SVY21", "D_SVY21", wgs84Ellipsoid, noShift},
	{6318, "NAD83(2011)", "NAD83_National_Spatial_Reference_System_2011", "GCS_NAD_1983_2011", "D_NAD_1983_2011", grs80, noShift},
	{6668, "JGD2011", "Japanese_Geodetic_Datum_2011", "GCS_JGD_2011", "D_JGD_2011", grs80, noShift},
	{7844, "GDA2020", "Geocentric_Datum_of_Australia_2020", "GCS_GDA2020", "GDA2020", grs80, noShift},
}

// zoneSeries is a run of UTM zones, whose codes are base plus the zone's number.
type zoneSeries struct {
	base, first, last, datum int
	south                    bool
	name, esriName           string // formats of the number
}

var utmZones = []zoneSeries{
	{32600, 1, 60, 4326, false, "WGS 84 / UTM zone %dN", "WGS_1984_UTM_Zone_%dN"},
	{32700, 1, 60, 4326, true, "WGS 84 / UTM zone %dS", "WGS_1984_UTM_Zone_%dS"},
	{26900, 1, 23, 4269, false, "NAD83 / UTM zone %dN", "NAD_1983_UTM_Zone_%dN"},
	{26700, 1, 22, 4267, false, "NAD27 / UTM zone %dN", "NAD_1927_UTM_Zone_%dN"},
	{6329, 1, 19, 6318, false, "NAD83(2011) / UTM zone %dN", "NAD_1983_2011_UTM_Zone_%dN"},
	{25800, 28, 37, 4258, false, "ETRS89 / UTM zone %dN", "ETRS_1989_UTM_Zone_%dN"},
	{23000, 28, 38, 4230, false, "ED50 / UTM zone %dN", "ED_1950_UTM_Zone_%dN"},
	{3046, 51, 55, 4612, false, "JGD2000 / UTM zone %dN", "JGD_2000_UTM_Zone_%dN"},
	{6637, 51, 55, 6668, false, "JGD2011 / UTM zone %dN", "JGD_2011_UTM_Zone_%dN"},
	{28300, 48, 58, 4283, true, "GDA94 / MGA zone %d", "GDA_1994_MGA_Zone_%d"},
	{7800, 46, 59, 7844, true, "GDA2020 / MGA zone %d", "GDA2020_MGA_Zone_%d"},
	{31960, 17, 25, 4674, true, "SIRGAS 2000 / UTM zone %dS", "SIRGAS_2000_UTM_Zone_%dS"},
}

// japanSeries are Japan's plane rectangular zones in each of its datums.
var japanSeries = []struct {
	base, datum int
	esriPrefix  string
}{{6668, 6668, "JGD_2011_"}, {2442, 4612, "JGD_2000_"}, {30160, 4301, ""}}

var japanZones = []struct {
	numeral                    string
	latitude, degrees, minutes float64
}{
	{"I", 33, 129, 30}, {"II", 33, 131, 0}, {"III", 36, 132, 10}, {"IV", 33, 133, 30}, {"V", 36, 134, 20},
	{"VI", 36, 136, 0}, {"VII", 36, 137, 10}, {"VIII", 36, 138, 30}, {"IX", 36, 139, 50}, {"X", 40, 140, 50},
	{"XI", 44, 140, 15}, {"XII", 44, 142, 15}, {"XIII", 44, 144, 15}, {"XIV", 26, 142, 0}, {"XV", 26, 127, 30},
	{"XVI", 26, 124, 0}, {"XVII", 26, 131, 0}, {"XVIII", 20, 136, 0}, {"XIX", 26, 154, 0},
}

// projectedCode is one projected system. Its figures are in the order of geodesy.Parameters.
type projectedCode struct {
	code           int
	name, esriName string
	datum          int
	method         *method
	unit           float64
	figures        [7]float64
}

var projectedCodes = []projectedCode{
	{3857, "WGS 84 / Pseudo-Mercator", "WGS_1984_Web_Mercator_Auxiliary_Sphere", 4326, webMercator, metre, [7]float64{4: 1}},
	{27700, "OSGB36 / British National Grid", "British_National_Grid", 4277, transverseMercator, metre, [7]float64{49, -2, 0, 0, 0.9996012717, 400000, -100000}},
	{2154, "RGF93 v1 / Lambert-93", "RGF_1993_Lambert_93", 4171, lambertConformal, metre, [7]float64{46.5, 3, 49, 44, 1, 700000, 6600000}},
	{5070, "NAD83 / Conus Albers", "NAD_1983_Contiguous_USA_Albers", 4269, albers, metre, [7]float64{23, -96, 29.5, 45.5, 1, 0, 0}},
	{6350, "NAD83(2011) / Conus Albers", "NAD_1983_2011_Contiguous_USA_Albers", 6318, albers, metre, [7]float64{23, -96, 29.5, 45.5, 1, 0, 0}},
	{5069, "NAD27 / Conus Albers", "NAD_1927_Contiguous_USA_Albers", 4267, albers, metre, [7]float64{23, -96, 29.5, 45.5, 1, 0, 0}},
	{3310, "NAD83 / California Albers", "NAD_1983_California_Teale_Albers", 4269, albers, metre, [7]float64{0, -120, 34, 40.5, 1, 0, -4000000}},
	{6414, "NAD83(2011) / California Albers", "NAD_1983_2011_California_Teale_Albers", 6318, albers, metre, [7]float64{0, -120, 34, 40.5, 1, 0, -4000000}},
	{3005, "NAD83 / BC Albers", "NAD_1983_BC_Environment_Albers", 4269, albers, metre, [7]float64{45, -126, 50, 58.5, 1, 1000000, 0}},
	{3347, "NAD83 / Statistics Canada Lambert", "NAD_1983_Statistics_Canada_Lambert", 4269, lambertConformal, metre, [7]float64{63.390675, -91.866666666667, 49, 77, 1, 6200000, 3000000}},
	{3348, "NAD83(CSRS) / Statistics Canada Lambert", "NAD_1983_CSRS_Statistics_Canada_Lambert", 4617, lambertConformal, metre, [7]float64{63.390675, -91.866666666667, 49, 77, 1, 6200000, 3000000}},
	{3978, "NAD83 / Canada Atlas Lambert", "NAD_1983_Canada_Atlas_Lambert", 4269, lambertConformal, metre, [7]float64{49, -95, 49, 77, 1, 0, 0}},
	{3577, "GDA94 / Australian Albers", "GDA_1994_Australia_Albers", 4283, albers, metre, [7]float64{0, 132, -18, -36, 1, 0, 0}},
	{3112, "GDA94 / Geoscience Australia Lambert", "GDA_1994_Geoscience_Australia_Lambert", 4283, lambertConformal, metre, [7]float64{0, 134, -18, -36, 1, 0, 0}},
	{3034, "ETRS89-extended / LCC Europe", "ETRS_1989_LCC", 4258, lambertConformal, metre, [7]float64{52, 10, 35, 65, 1, 4000000, 2800000}},
	{31370, "BD72 / Belgian Lambert 72", "Belge_Lambert_1972", 4313, lambertConformal, metre, [7]float64{90, 4.367486666667, 51.166667233333, 49.8333339, 1, 150000.013, 5400088.438}},
	{3812, "ETRS89 / Belgian Lambert 2008", "Belge_Lambert_2008", 4258, lambertConformal, metre, [7]float64{50.797815, 4.359215833333, 49.833333333333, 51.166666666667, 1, 649328, 665262}},
	{3416, "ETRS89 / Austria Lambert", "ETRS_1989_Austria_Lambert", 4258, lambertConformal, metre, [7]float64{47.5, 13.333333333333, 49, 46, 1, 400000, 400000}},
	{2193, "NZGD2000 / New Zealand Transverse Mercator 2000", "NZGD_2000_New_Zealand_Transverse_Mercator", 4167, transverseMercator, metre, [7]float64{0, 173, 0, 0, 0.9996, 1600000, 10000000}},
	{2157, "IRENET95 / Irish Transverse Mercator", "IRENET95_Irish_Transverse_Mercator", 4173, transverseMercator, metre, [7]float64{53.5, -8, 0, 0, 0.99982, 600000, 750000}},
	{3067, "ETRS89 / TM35FIN(E,N)", "EUREF_FIN_TM35FIN", 4258, transverseMercator, metre, [7]float64{0, 27, 0, 0, 0.9996, 500000, 0}},
	{3006, "SWEREF99 TM", "SWEREF99_TM", 4619, transverseMercator, metre, [7]float64{0, 15, 0, 0, 0.9996, 500000, 0}},
	{3763, "ETRS89 / Portugal TM06", "ETRS_1989_Portugal_TM06", 4258, transverseMercator, metre, [7]float64{39.668258333333, -8.133108333333, 0, 0, 1, 0, 0}},
	{5179, "Korea 2000 / Unified CS", "Korea_2000_Korea_Unified_Coordinate_System", 4737, transverseMercator, metre, [7]float64{38, 127.5, 0, 0, 0.9996, 1000000, 2000000}},
	{5186, "Korea 2000 / Central Belt 2010", "Korea_2000_Korea_Central_Belt_2010", 4737, transverseMercator, metre, [7]float64{38, 127, 0, 0, 1, 200000, 600000}},
	{3826, "TWD97 / TM2 zone 121", "TWD_1997_TM_Taiwan", 3824, transverseMercator, metre, [7]float64{0, 121, 0, 0, 0.9999, 250000, 0}},
	{3414, "SVY21 / Singapore TM", "SVY21_Singapore_TM", 4757, transverseMercator, metre, [7]float64{1.366666666667, 103.833333333333, 0, 0, 1, 28001.642, 38744.572}},
	{2263, "NAD83 / New York Long Island (ftUS)", "NAD_1983_StatePlane_New_York_Long_Island_FIPS_3104_Feet", 4269, lambertConformal, surveyFoot, [7]float64{40.166666666667, -74, 41.033333333333, 40.666666666667, 1, 300000, 0}},
	{6539, "NAD83(2011) / New York Long Island (ftUS)", "NAD_1983_2011_StatePlane_New_York_Long_Isl_FIPS_3104_Ft_US", 6318, lambertConformal, surveyFoot, [7]float64{40.166666666667, -74, 41.033333333333, 40.666666666667, 1, 300000, 0}},
	{2229, "NAD83 / California zone 5 (ftUS)", "NAD_1983_StatePlane_California_V_FIPS_0405_Feet", 4269, lambertConformal, surveyFoot, [7]float64{33.5, -118, 35.466666666667, 34.033333333333, 1, 2000000.000102, 500000.000102}},
	{6424, "NAD83(2011) / California zone 5 (ftUS)", "NAD_1983_2011_StatePlane_California_V_FIPS_0405_Ft_US", 6318, lambertConformal, surveyFoot, [7]float64{33.5, -118, 35.466666666667, 34.033333333333, 1, 2000000.000102, 500000.000102}},
	{2227, "NAD83 / California zone 3 (ftUS)", "NAD_1983_StatePlane_California_III_FIPS_0403_Feet", 4269, lambertConformal, surveyFoot, [7]float64{36.5, -120.5, 38.433333333333, 37.066666666667, 1, 2000000.000102, 500000.000102}},
	{6420, "NAD83(2011) / California zone 3 (ftUS)", "NAD_1983_2011_StatePlane_California_III_FIPS_0403_Ft_US", 6318, lambertConformal, surveyFoot, [7]float64{36.5, -120.5, 38.433333333333, 37.066666666667, 1, 2000000.000102, 500000.000102}},
	{2230, "NAD83 / California zone 6 (ftUS)", "NAD_1983_StatePlane_California_VI_FIPS_0406_Feet", 4269, lambertConformal, surveyFoot, [7]float64{32.166666666667, -116.25, 33.883333333333, 32.783333333333, 1, 2000000.000102, 500000.000102}},
	{2226, "NAD83 / California zone 2 (ftUS)", "NAD_1983_StatePlane_California_II_FIPS_0402_Feet", 4269, lambertConformal, surveyFoot, [7]float64{37.666666666667, -122, 39.833333333333, 38.333333333333, 1, 2000000.000102, 500000.000102}},
	{2272, "NAD83 / Pennsylvania South (ftUS)", "NAD_1983_StatePlane_Pennsylvania_South_FIPS_3702_Feet", 4269, lambertConformal, surveyFoot, [7]float64{39.333333333333, -77.75, 40.966666666667, 39.933333333333, 1, 600000, 0}},
	{6565, "NAD83(2011) / Pennsylvania South (ftUS)", "NAD_1983_2011_StatePlane_Pennsylvania_South_FIPS_3702_Ft_US", 6318, lambertConformal, surveyFoot, [7]float64{39.333333333333, -77.75, 40.966666666667, 39.933333333333, 1, 600000, 0}},
	{3435, "NAD83 / Illinois East (ftUS)", "NAD_1983_StatePlane_Illinois_East_FIPS_1201_Feet", 4269, transverseMercator, surveyFoot, [7]float64{36.666666666667, -88.333333333333, 0, 0, 0.999975, 300000, 0}},
	{6455, "NAD83(2011) / Illinois East (ftUS)", "NAD_1983_2011_StatePlane_Illinois_East_FIPS_1201_Ft_US", 6318, transverseMercator, surveyFoot, [7]float64{36.666666666667, -88.333333333333, 0, 0, 0.999975, 300000, 0}},
	{26986, "NAD83 / Massachusetts Mainland", "NAD_1983_StatePlane_Massachusetts_Mainland_FIPS_2001", 4269, lambertConformal, metre, [7]float64{41, -71.5, 42.683333333333, 41.716666666667, 1, 200000, 750000}},
	{2249, "NAD83 / Massachusetts Mainland (ftUS)", "NAD_1983_StatePlane_Massachusetts_Mainland_FIPS_2001_Feet", 4269, lambertConformal, surveyFoot, [7]float64{41, -71.5, 42.683333333333, 41.716666666667, 1, 200000.000102, 750000}},
	{6492, "NAD83(2011) / Massachusetts Mainland (ftUS)", "NAD_1983_2011_StatePlane_Massachusetts_Mnld_FIPS_2001_FtUS", 6318, lambertConformal, surveyFoot, [7]float64{41, -71.5, 42.683333333333, 41.716666666667, 1, 200000.000102, 750000}},
	{2248, "NAD83 / Maryland (ftUS)", "NAD_1983_StatePlane_Maryland_FIPS_1900_Feet", 4269, lambertConformal, surveyFoot, [7]float64{37.666666666667, -77, 39.45, 38.3, 1, 399999.999898, 0}},
	{26985, "NAD83 / Maryland", "NAD_1983_StatePlane_Maryland_FIPS_1900", 4269, lambertConformal, metre, [7]float64{37.666666666667, -77, 39.45, 38.3, 1, 400000, 0}},
	{2283, "NAD83 / Virginia North (ftUS)", "NAD_1983_StatePlane_Virginia_North_FIPS_4501_Feet", 4269, lambertConformal, surveyFoot, [7]float64{37.666666666667, -78.5, 39.2, 38.033333333333, 1, 3500000.000102, 2000000.000102}},
	{2240, "NAD83 / Georgia West (ftUS)", "NAD_1983_StatePlane_Georgia_West_FIPS_1002_Feet", 4269, transverseMercator, surveyFoot, [7]float64{30, -84.166666666667, 0, 0, 0.9999, 699999.999898, 0}},
	{2236, "NAD83 / Florida East (ftUS)", "NAD_1983_StatePlane_Florida_East_FIPS_0901_Feet", 4269, transverseMercator, surveyFoot, [7]float64{24.333333333333, -81, 0, 0, 0.999941177, 200000.000102, 0}},
	{2276, "NAD83 / Texas North Central (ftUS)", "NAD_1983_StatePlane_Texas_North_Central_FIPS_4202_Feet", 4269, lambertConformal, surveyFoot, [7]float64{31.666666666667, -98.5, 33.966666666667, 32.133333333333, 1, 600000, 2000000.000102}},
	{2277, "NAD83 / Texas Central (ftUS)", "NAD_1983_StatePlane_Texas_Central_FIPS_4203_Feet", 4269, lambertConformal, surveyFoot, [7]float64{29.666666666667, -100.333333333333, 31.883333333333, 30.116666666667, 1, 699999.999898, 3000000}},
	{2278, "NAD83 / Texas South Central (ftUS)", "NAD_1983_StatePlane_Texas_South_Central_FIPS_4204_Feet", 4269, lambertConformal, surveyFoot, [7]float64{27.833333333333, -99, 30.283333333333, 28.383333333333, 1, 600000, 3999999.999898}},
	{2285, "NAD83 / Washington North (ftUS)", "NAD_1983_StatePlane_Washington_North_FIPS_4601_Feet", 4269, lambertConformal, surveyFoot, [7]float64{47, -120.833333333333, 48.733333333333, 47.5, 1, 500000.000102, 0}},
	{2926, "NAD83(HARN) / Washington North (ftUS)", "NAD_1983_HARN_StatePlane_Washington_North_FIPS_4601_Feet", 4152, lambertConformal, surveyFoot, [7]float64{47, -120.833333333333, 48.733333333333, 47.5, 1, 500000.000102, 0}},
	{2232, "NAD83 / Colorado Central (ftUS)", "NAD_1983_StatePlane_Colorado_Central_FIPS_0502_Feet", 4269, lambertConformal, surveyFoot, [7]float64{37.833333333333, -105.5, 39.75, 38.45, 1, 914401.828804, 304800.609601}},
	{2223, "NAD83 / Arizona Central (ft)", "NAD_1983_StatePlane_Arizona_Central_FIPS_0202_Feet_Intl", 4269, transverseMercator, foot, [7]float64{31, -111.916666666667, 0, 0, 0.9999, 213360, 0}},
	{2264, "NAD83 / North Carolina (ftUS)", "NAD_1983_StatePlane_North_Carolina_FIPS_3200_Feet", 4269, lambertConformal, surveyFoot, [7]float64{33.75, -79, 36.166666666667, 34.333333333333, 1, 609601.219202, 0}},
	{3424, "NAD83 / New Jersey (ftUS)", "NAD_1983_StatePlane_New_Jersey_FIPS_2900_Feet", 4269, transverseMercator, surveyFoot, [7]float64{38.833333333333, -74.5, 0, 0, 0.9999, 150000, 0}},
	{2253, "NAD83 / Michigan South (ft)", "NAD_1983_StatePlane_Michigan_South_FIPS_2113_Feet_Intl", 4269, lambertConformal, foot, [7]float64{41.5, -84.366666666667, 43.666666666667, 42.1, 1, 3999999.999984, 0}},
	{3734, "NAD83 / Ohio North (ftUS)", "NAD_1983_StatePlane_Ohio_North_FIPS_3401_Feet", 4269, lambertConformal, surveyFoot, [7]float64{39.666666666667, -82.5, 41.7, 40.433333333333, 1, 600000, 0}},
	{3452, "NAD83 / Louisiana South (ftUS)", "NAD_1983_StatePlane_Louisiana_South_FIPS_1702_Feet", 4269, lambertConformal, surveyFoot, [7]float64{28.5, -91.333333333333, 30.7, 29.3, 1, 999999.99999, 0}},
	{3421, "NAD83 / Nevada East (ftUS)", "NAD_1983_StatePlane_Nevada_East_FIPS_2701_Feet", 4269, transverseMercator, surveyFoot, [7]float64{34.75, -115.583333333333, 0, 0, 0.9999, 200000.00001, 8000000.00001}},
	{32118, "NAD83 / New York Long Island", "NAD_1983_StatePlane_New_York_Long_Island_FIPS_3104", 4269, lambertConformal, metre, [7]float64{40.166666666667, -74, 41.033333333333, 40.666666666667, 1, 300000, 0}},
	{3338, "NAD83 / Alaska Albers", "NAD_1983_Alaska_Albers", 4269, albers, metre, [7]float64{50, -154, 55, 65, 1, 0, 0}},
	{3083, "NAD83 / Texas Centric Albers Equal Area", "NAD_1983_Texas_Centric_Mapping_System_Albers", 4269, albers, metre, [7]float64{18, -100, 27.5, 35, 1, 1500000, 6000000}},
	{3175, "NAD83 / Great Lakes and St Lawrence Albers", "NAD_1983_Great_Lakes_and_St_Lawrence_Albers", 4269, albers, metre, [7]float64{45.568977, -83.248627, 42.122774, 49.01518, 1, 1000000, 1000000}},
	{31466, "DHDN / 3-degree Gauss-Kruger zone 2", "DHDN_3_Degree_Gauss_Zone_2", 4314, transverseMercator, metre, [7]float64{0, 6, 0, 0, 1, 2500000, 0}},
	{31467, "DHDN / 3-degree Gauss-Kruger zone 3", "DHDN_3_Degree_Gauss_Zone_3", 4314, transverseMercator, metre, [7]float64{0, 9, 0, 0, 1, 3500000, 0}},
	{31468, "DHDN / 3-degree Gauss-Kruger zone 4", "DHDN_3_Degree_Gauss_Zone_4", 4314, transverseMercator, metre, [7]float64{0, 12, 0, 0, 1, 4500000, 0}},
	{31469, "DHDN / 3-degree Gauss-Kruger zone 5", "DHDN_3_Degree_Gauss_Zone_5", 4314, transverseMercator, metre, [7]float64{0, 15, 0, 0, 1, 5500000, 0}},
	{32198, "NAD83 / Quebec Lambert", "NAD_1983_Quebec_Lambert", 4269, lambertConformal, metre, [7]float64{44, -68.5, 60, 46, 1, 0, 0}},
	{3161, "NAD83 / Ontario MNR Lambert", "NAD_1983_Ontario_MNR_Lambert", 4269, lambertConformal, metre, [7]float64{0, -85, 44.5, 53.5, 1, 930000, 6430000}},
	{7899, "GDA2020 / Vicgrid", "GDA2020_Vicgrid", 7844, lambertConformal, metre, [7]float64{-37, 145, -36, -38, 1, 2500000, 2500000}},
	{3308, "GDA94 / NSW Lambert", "GDA_1994_NSW_Lambert", 4283, lambertConformal, metre, [7]float64{-33.25, 147, -30.75, -35.75, 1, 9300000, 4500000}},
}
