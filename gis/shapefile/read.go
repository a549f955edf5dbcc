// Package shapefile reads and writes ESRI shapefiles. It is written from ESRI's
// technical description of the format (July 1998) and the dBASE file layout.
package shapefile

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/internal/charset"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// part is one file of a shapefile.
type part struct {
	name string // for messages
	size int64
	open func() (io.ReadCloser, error)
}

// finder returns the part with an extension, or nil.
type finder func(extension string) *part

// Read reads a .shp with its sidecars, in any letter case. Only the .shp is required.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !strings.EqualFold(filepath.Ext(path), ".shp") || info.IsDir() {
		return nil, fault.Data.Errorf("%s is not a .shp file", path)
	}
	return read(gis.NewLayer(path, "shapefile"), o, func(extension string) *part {
		name := sidecar.Find(path, extension)
		info, err := os.Stat(name)
		if err != nil {
			return nil
		}
		return &part{name, info.Size(), func() (io.ReadCloser, error) { return os.Open(name) }}
	})
}

// ReadZip reads the shapefile that o.Layer names, or the only one, from anywhere in a zip file.
func ReadZip(file string, o gis.ReadOptions) (*gis.Layer, error) {
	zipped, err := archive.Open(file)
	if err != nil {
		return nil, err
	}
	defer zipped.Close()
	var stems, names []string
	for _, member := range zipped.File {
		name := memberName(member)
		if strings.EqualFold(path.Ext(name), ".shp") && !strings.Contains(name, "__MACOSX/") && !strings.HasPrefix(path.Base(name), "._") {
			stems = append(stems, sidecar.Name(name, ""))
			names = append(names, path.Base(stems[len(stems)-1]))
		}
	}
	if len(stems) == 0 {
		return nil, fault.Data.Errorf("%s holds no shapefile; unpack any other kind of layer first", file)
	}
	wanted := o.Layer
	if strings.EqualFold(path.Ext(wanted), ".shp") {
		wanted = sidecar.Name(wanted, "")
	}
	if strings.Contains(wanted, "/") || len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		names = stems
	}
	at, err := archive.Choose(file, wanted, names)
	if err != nil {
		return nil, err
	}
	l := gis.NewLayer(file, "shapefile")
	l.Name = path.Base(stems[at])
	return read(l, o, func(extension string) *part {
		for _, member := range zipped.File {
			if name := memberName(member); strings.EqualFold(name, stems[at]+extension) {
				return &part{file + ": " + name, int64(member.UncompressedSize64), member.Open}
			}
		}
		return nil
	})
}

func memberName(member *zip.File) string {
	name, _ := charset.Detect([]byte(member.Name)).Decode([]byte(member.Name))
	return strings.ReplaceAll(name, `\`, "/")
}

// finish reads to the end, where a zip member's checksum is compared.
func finish(in io.Reader) error {
	_, err := io.Copy(io.Discard, in)
	return err
}

// content is empty for an absent part.
func (p *part) content() ([]byte, error) {
	if p == nil {
		return nil, nil
	}
	in, err := p.open()
	if err != nil {
		return nil, err
	}
	defer in.Close()
	var all bytes.Buffer
	if _, err = all.ReadFrom(in); err != nil {
		return nil, fault.Data.Errorf("%s: %w", p.name, err)
	}
	return all.Bytes(), nil
}

func read(l *gis.Layer, o gis.ReadOptions, find finder) (*gis.Layer, error) {
	small := map[string][]byte{}
	for _, extension := range []string{".shx", ".prj", ".cpg"} {
		var err error
		if small[extension], err = find(extension).content(); err != nil {
			return nil, err
		}
	}
	if err := readShapes(l, find(".shp"), small[".shx"]); err != nil {
		return nil, err
	}
	l.Rows = len(l.Geometry)
	if prj := find(".prj"); prj != nil {
		sidecar.SetCRS(l, prj.name, small[".prj"])
	}
	dbf := find(".dbf")
	if dbf == nil {
		l.Warnings = append(l.Warnings, l.Path+" has no .dbf beside it, and so no attributes")
		return l, nil
	}
	if err := readTable(l, dbf, o.Encoding, string(small[".cpg"])); err != nil {
		return nil, fault.Data.Errorf("%s: %w", dbf.name, err)
	}
	return l, nil
}
