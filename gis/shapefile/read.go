// Package shapefile reads and writes ESRI shapefiles. It is written from ESRI's
// technical description of the format (July 1998) and the dBASE file layout.
package shapefile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/archive"
	"github.com/scrpipe/scrpipe/gis/internal/sidecar"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
)

// part is one file of a shapefile.
type part struct {
	name   string // for messages
	size   int64
	stored int64 // its size on disk, which is less in a zip
	open   func() (io.ReadCloser, error)
}

// finder returns the part with an extension, or nil.
type finder func(extension string) *part

// Read reads a .shp with its sidecars, in any letter case. Only the .shp is required.
func Read(path string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadContext(context.Background(), path, o)
}

// ReadContext is [Read], and stops when the context ends.
func ReadContext(ctx context.Context, path string, o gis.ReadOptions) (*gis.Layer, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !strings.EqualFold(filepath.Ext(path), ".shp") || info.IsDir() {
		return nil, fault.Data.Errorf("%s is not a .shp file", path)
	}
	l, err := read(ctx, gis.NewLayer(path, "shapefile"), o, func(extension string) *part {
		name := sidecar.Find(path, extension)
		info, err := os.Stat(name)
		if err != nil {
			return nil
		}
		return &part{name, info.Size(), info.Size(), func() (io.ReadCloser, error) {
			return source.Open(ctx, name)
		}}
	})
	return source.Outcome(ctx, l, err)
}

// ReadZip reads the shapefile that o.Layer names, or the only one, from anywhere in a zip file.
func ReadZip(file string, o gis.ReadOptions) (*gis.Layer, error) {
	return ReadZipContext(context.Background(), file, o)
}

// ReadZipContext is [ReadZip], and stops when the context ends.
func ReadZipContext(ctx context.Context, file string, o gis.ReadOptions) (*gis.Layer, error) {
	zipped, err := archive.Open(file)
	if err != nil {
		return nil, err
	}
	defer zipped.Close()
	stem, err := chooseStem(file, o.Layer, zipped.File)
	if err != nil {
		return nil, err
	}
	l := gis.NewLayer(file, "shapefile")
	l.Name = path.Base(stem)
	l, err = read(ctx, l, o, func(extension string) *part {
		for _, member := range zipped.File {
			if name := archive.Name(member); strings.EqualFold(name, stem+extension) {
				size, stored := int64(member.UncompressedSize64), archive.PackedSize(file, member)
				return &part{file + ": " + name, size, stored, func() (io.ReadCloser, error) {
					in, err := member.Open()
					if err != nil {
						return nil, fault.Data.Errorf("%s: %s cannot be unpacked: %w", file, name, err)
					}
					return memberReader{source.Reader(ctx, in), in}, nil
				}}
			}
		}
		return nil
	})
	return source.Outcome(ctx, l, err)
}

type memberReader struct {
	io.Reader
	io.Closer
}

// chooseStem returns the wanted shapefile's name in the archive, without its extension.
func chooseStem(file, wanted string, members []*zip.File) (string, error) {
	var stems, names []string
	for _, member := range members {
		if name := archive.Name(member); strings.EqualFold(path.Ext(name), ".shp") && !archive.IsClutter(name) {
			stems = append(stems, sidecar.Name(name, ""))
			names = append(names, path.Base(stems[len(stems)-1]))
		}
	}
	if len(stems) == 0 {
		return "", fault.Data.Errorf("%s holds no shapefile", file)
	}
	if strings.EqualFold(path.Ext(wanted), ".shp") {
		wanted = sidecar.Name(wanted, "")
	}
	if strings.Contains(wanted, "/") || len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names) {
		names = stems
	}
	at, err := archive.Choose(file, wanted, names)
	return stems[at], err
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

// read takes the shapes and the attributes at the same time.
func read(ctx context.Context, l *gis.Layer, o gis.ReadOptions, find finder) (*gis.Layer, error) {
	small := map[string][]byte{}
	for _, extension := range []string{".shx", ".prj", ".cpg"} {
		var err error
		if small[extension], err = find(extension).content(); err != nil {
			return nil, err
		}
	}
	dbf, attributes := find(".dbf"), table{Layer: &gis.Layer{Path: l.Path}, count: -1}
	var shapesErr, tableErr error
	err := task.Each(ctx, 2, 1, func(job, _ int) {
		if job == 0 {
			shapesErr = readShapes(l, find(".shp"), small[".shx"])
		} else if dbf != nil {
			tableErr = attributes.read(dbf, o.Encoding, string(small[".cpg"]))
		}
	})
	if err = cmp.Or(err, shapesErr); err != nil {
		return nil, err
	}
	l.Rows = len(l.Geometry)
	if prj := find(".prj"); prj != nil {
		sidecar.SetCRS(l, prj.name, small[".prj"])
	}
	if dbf == nil {
		l.Warnings = append(l.Warnings, l.Path+" has no .dbf beside it, and so no attributes")
		return l, nil
	}
	if attributes.count >= 0 && attributes.count != l.Rows {
		tableErr = fmt.Errorf("it has %d records, and the .shp has %d shapes", attributes.count, l.Rows)
	}
	if tableErr != nil {
		return nil, fault.Data.Errorf("%s: %w", dbf.name, tableErr)
	}
	attributes.attach(l)
	return l, nil
}
