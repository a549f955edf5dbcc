// Package source opens files so that reading them stops when a context ends, and limits what a small one may take.
package source

import (
	"context"
	"errors"
	"io"
	"os"
)

// File is a file whose reads fail once its context has ended.
type File struct {
	ctx  context.Context
	file *os.File
	Size int64
}

// Open opens a file for reading.
func Open(ctx context.Context, path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &File{ctx, file, info.Size()}, nil
}

func (f *File) Read(p []byte) (int, error) { return Reader(f.ctx, f.file).Read(p) }

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	return f.file.ReadAt(p, offset)
}

// Seek implements [io.Seeker].
func (f *File) Seek(offset int64, whence int) (int64, error) { return f.file.Seek(offset, whence) }

// Close closes the file.
func (f *File) Close() error { return f.file.Close() }

type reader struct {
	ctx context.Context
	in  io.Reader
}

// Reader wraps a stream so that it fails once the context has ended.
func Reader(ctx context.Context, in io.Reader) io.Reader { return reader{ctx, in} }

func (r reader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.in.Read(p)
}

// Outcome returns a reader's result, or the context's error if it has ended: a
// reader that is stopped halfway would otherwise call its file truncated.
func Outcome[T any](ctx context.Context, result *T, err error) (*T, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}
