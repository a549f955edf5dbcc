// Package sidecar finds and reads the files that accompany a layer's main file.
package sidecar

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/charset"
)

// Name is the path with another extension.
func Name(path, extension string) string {
	return strings.TrimSuffix(path, filepath.Ext(path)) + extension
}

// Find returns the existing sidecar with that extension in any letter case, or "".
func Find(path, extension string) string {
	wanted := Name(path, extension)
	if _, err := os.Stat(wanted); err == nil {
		return wanted
	}
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.EqualFold(entry.Name(), filepath.Base(wanted)) {
			return filepath.Join(filepath.Dir(path), entry.Name())
		}
	}
	return ""
}

// SetCRS reads the content of a .prj. One that cannot be read is a warning, since input.crs can replace it.
func SetCRS(l *gis.Layer, name string, content []byte) {
	text, _, err := charset.NewReader(bytes.NewReader(content), "")
	if err == nil {
		content, err = io.ReadAll(text)
	}
	if err == nil && len(bytes.TrimSpace(content)) > 0 {
		l.CRS, err = gis.ParseCRS(string(content))
	}
	if err != nil {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s is ignored: %v", name, err))
	}
}

// WriteCRS writes the .prj, and returns a warning if the system has no text to put there.
func WriteCRS(path string, crs gis.CRS) (warnings []string, err error) {
	if text := crs.ESRIWKT(); text != "" {
		return nil, os.WriteFile(Name(path, ".prj"), []byte(text), 0o666)
	}
	if crs.Known() {
		warnings = []string{fmt.Sprintf("%s has no .prj, since %s cannot be written as ESRI's WKT; "+
			"give that WKT as input.crs, or write a GeoPackage", filepath.Base(path), crs.Name())}
	}
	return warnings, nil
}

// LostCRS returns a warning if a format that names a system by its code or its WKT can do neither.
func LostCRS(path string, crs gis.CRS) (warnings []string) {
	if _, code := crs.Code(); crs.Known() && code == 0 && crs.WKT() == "" {
		warnings = []string{fmt.Sprintf("%s has no coordinate system, since %s has no code "+
			"and cannot be written as WKT; give its WKT as input.crs", filepath.Base(path), crs.Name())}
	}
	return warnings
}
