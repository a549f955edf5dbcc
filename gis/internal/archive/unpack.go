package archive

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Tables and GeoJSON pack to a thirtieth of their size at best. Every byte of
// them takes memory, so they get less room than the padding of a .dbf does.
const (
	freeBytes   = 32 << 20
	unpackRatio = 100
)

// Unpack copies a stream that took packed bytes to a new file. name is for messages.
func Unpack(ctx context.Context, name string, in io.Reader, packed int64, path string) (err error) {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	room := min(max(freeBytes, unpackRatio*packed), gis.MaxZipBytes)
	written, err := io.Copy(out, io.LimitReader(source.Reader(ctx, in), room+1))
	if _, ofDisk := errors.AsType[*os.PathError](err); ofDisk || ctx.Err() != nil {
		return err
	}
	if err != nil {
		return fault.Data.Errorf("%s is damaged or was cut off: %w", name, err)
	}
	if written > room {
		return fault.Data.Errorf("%s unpacks to more than %d MB, beyond the limit of 16 GB and %d times its size; "+
			"if that is right, unpack it first", name, room>>20, unpackRatio)
	}
	return nil
}
