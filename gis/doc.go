// Package gis holds a layer of attributes and shapes, its coordinate system, and
// true measures on the earth. Package formats reads and writes layers, through a
// subpackage for each file format.
package gis
