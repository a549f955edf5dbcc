package geoparquet

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scrpipe/scrpipe/gis"
)

const (
	secondsPerDay = 24 * 60 * 60
	localTime     = "2006-01-02T15:04:05.999999999"
)

// conversion turns a column's values into its kind, by the one function that suits the kind.
type conversion struct {
	kind   gis.Kind
	text   func(parquet.Value) string
	whole  func(parquet.Value) int64
	number func(parquet.Value) float64
}

func asText(kind gis.Kind, text func(parquet.Value) string) conversion {
	return conversion{kind: kind, text: text}
}

func raw(v parquet.Value) string { return string(v.ByteArray()) }

func logicalConversion(t parquet.Type) conversion {
	if t.LogicalType() == nil {
		return physicalConversion(t.Kind())
	}
	switch logical := t.LogicalType().Value.(type) {
	case *format.DecimalType:
		return conversion{kind: gis.Real, number: func(v parquet.Value) float64 { return decimal(v, logical.Scale) }}
	case *format.DateType:
		return asText(gis.Date, func(v parquet.Value) string {
			return time.Unix(int64(v.Int32())*secondsPerDay, 0).UTC().Format(time.DateOnly)
		})
	case *format.TimestampType:
		layout := localTime
		if logical.IsAdjustedToUTC {
			layout += "Z"
		}
		return asText(gis.DateTime, func(v parquet.Value) string {
			return moment(v.Int64(), logical.Unit).Format(layout)
		})
	case *format.TimeType:
		return asText(gis.Text, func(v parquet.Value) string {
			return moment(v.Int64(), logical.Unit).Format("15:04:05.999999999")
		})
	case *format.UUIDType:
		return asText(gis.Text, func(v parquet.Value) string {
			id := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
		})
	case *format.JsonType:
		return asText(gis.JSON, raw)
	case *format.StringType, *format.EnumType:
		return asText(gis.Text, raw)
	case *format.IntType:
		if !logical.IsSigned && t.Kind() == parquet.Int32 {
			return conversion{kind: gis.Integer, whole: func(v parquet.Value) int64 { return int64(v.Uint32()) }}
		}
	}
	return physicalConversion(t.Kind())
}

func physicalConversion(kind parquet.Kind) conversion {
	switch kind {
	case parquet.Boolean:
		return conversion{kind: gis.Boolean, whole: parquet.Value.Int64}
	case parquet.Int32, parquet.Int64:
		return conversion{kind: gis.Integer, whole: parquet.Value.Int64}
	case parquet.Float:
		return conversion{kind: gis.Real, number: func(v parquet.Value) float64 { return float64(v.Float()) }}
	case parquet.Double:
		return conversion{kind: gis.Real, number: parquet.Value.Double}
	case parquet.Int96:
		// Spark's timestamps: nanoseconds into a Julian day.
		return asText(gis.DateTime, func(v parquet.Value) string {
			const firstUnixDay = 2440588
			words := v.Int96()
			seconds, nanoseconds := (int64(words[2])-firstUnixDay)*secondsPerDay, int64(words[1])<<32|int64(words[0])
			return time.Unix(seconds, nanoseconds).UTC().Format(localTime)
		})
	}
	return asText(gis.Binary, raw)
}

// restoreUnsigned turns a column of 64-bit unsigned integers into text if some,
// such as cell ids, are too large for signed ones.
func restoreUnsigned(c *gis.Column, t parquet.Type) {
	if t.LogicalType() == nil {
		return
	}
	integer, ok := t.LogicalType().Value.(*format.IntType)
	if !ok || integer.IsSigned || !slices.ContainsFunc(c.Ints, func(x int64) bool { return x < 0 }) {
		return
	}
	for _, x := range c.Ints {
		c.Texts = append(c.Texts, strconv.FormatUint(uint64(x), 10))
	}
	c.Kind, c.Ints = gis.Text, nil
}

// appender sets the column's kind, and returns the function that adds a value to it.
func appender(c *gis.Column, t parquet.Type, rows int) func(parquet.Value) error {
	convert := logicalConversion(t)
	c.Kind = convert.kind
	switch {
	case c.Kind == gis.Real:
		c.Reals = make([]float64, 0, rows)
	case convert.whole != nil:
		c.Ints, c.Null = make([]int64, 0, rows), make([]bool, 0, rows)
	default:
		c.Texts, c.Null = make([]string, 0, rows), make([]bool, 0, rows)
	}
	return func(v parquet.Value) error {
		switch null := v.IsNull(); {
		case c.Kind == gis.Real && null:
			c.Reals = append(c.Reals, math.NaN())
		case c.Kind == gis.Real:
			c.Reals = append(c.Reals, convert.number(v))
		case c.Kind == gis.Integer || c.Kind == gis.Boolean:
			c.Ints, c.Null = append(c.Ints, convert.whole(v)), append(c.Null, null)
		case null:
			c.Texts, c.Null = append(c.Texts, ""), append(c.Null, true)
		default:
			c.Texts, c.Null = append(c.Texts, convert.text(v)), append(c.Null, false)
		}
		return nil
	}
}

func decimal(v parquet.Value, scale int32) float64 {
	unscaled := big.NewInt(v.Int64())
	if v.Kind() != parquet.Int32 && v.Kind() != parquet.Int64 {
		digits := v.ByteArray()
		unscaled.SetBytes(digits)
		if len(digits) > 0 && digits[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
		}
	}
	value, _ := strconv.ParseFloat(fmt.Sprintf("%ve%d", unscaled, -scale), 64)
	return value
}

func moment(ticks int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(ticks).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(ticks).UTC()
	}
	return time.Unix(0, ticks).UTC()
}
