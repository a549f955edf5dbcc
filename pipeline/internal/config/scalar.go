package config

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// setScalar reads text as the target's type, within the choices or bounds of its tag.
func setScalar(target reflect.Value, text string, tag reflect.StructTag) error {
	word := strings.ToLower(strings.TrimSpace(text))
	switch kind := target.Kind(); {
	case kind == reflect.String && tag.Get("enum") == "":
		target.SetString(text)
	case kind == reflect.String:
		options := strings.Split(tag.Get("enum"), "|")
		if !slices.Contains(options, word) {
			return fmt.Errorf("%q is not one of %s", word, strings.Join(options, ", "))
		}
		target.SetString(word)
	case kind == reflect.Bool:
		at := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, word)
		if at < 0 {
			return fmt.Errorf("%q is not true or false", word)
		}
		target.SetBool(at%2 == 1)
	case word != "" && word == tag.Get("zero"):
		target.SetZero()
	default:
		return setNumber(target, word, tag)
	}
	return nil
}

func setNumber(target reflect.Value, text string, tag reflect.StructTag) error {
	// Beyond this a float no longer holds every whole number.
	const largestExact = 1 << 53
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return fmt.Errorf("%q is not a number", text)
	}
	whole, err := strconv.ParseInt(text, 10, 64)
	switch {
	case target.Kind() == reflect.Float64:
		target.SetFloat(number)
	case err == nil:
		target.SetInt(whole)
	case number == math.Trunc(number) && math.Abs(number) <= largestExact:
		target.SetInt(int64(number))
	default:
		return fmt.Errorf("%s is not a whole number, or is too large", text)
	}
	for _, b := range bounds {
		if limit, err := strconv.ParseFloat(tag.Get(b.tag), 64); err == nil && !b.holds(number, limit) {
			return fmt.Errorf("%s should be %s %s", text, b.words, tag.Get(b.tag))
		}
	}
	return nil
}

var bounds = []struct {
	tag, words string
	holds      func(x, limit float64) bool
}{
	{"min", "at least", func(x, limit float64) bool { return x >= limit }},
	{"max", "at most", func(x, limit float64) bool { return x <= limit }},
	{"above", "above", func(x, limit float64) bool { return x > limit }},
	{"below", "below", func(x, limit float64) bool { return x < limit }},
}
