// Package summary is the JSON record of a study: what was fitted, how well,
// from which inputs and into which files.
//
// A summary holds no clock values, so the same study gives the same bytes.
// A number that does not exist is NaN in Go and null in JSON.
package summary
