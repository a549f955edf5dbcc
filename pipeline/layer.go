package pipeline

import (
	"context"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/output/publish"
)

// WriteLayer publishes the layer that build returns, whole or not at all.
func WriteLayer(ctx context.Context, path string, build func(context.Context) (*gis.Layer, error)) error {
	if err := formats.CheckWritable(path); err != nil {
		return err
	}
	tx, err := publish.Begin(ctx, []publish.Output{layerOutput(path)}, nil)
	if err != nil {
		return err
	}
	defer tx.Abort()
	l, err := build(ctx)
	if err != nil {
		return err
	}
	l.Name = stem(path)
	_, err = tx.Publish(func() error {
		staged, err := stageLayer(path, tx.Stage, l.Name)
		if err != nil {
			return err
		}
		return abandon.Promptly(ctx, func() error {
			_, err := formats.Write(staged, l, gis.WriteOptions{})
			return err
		})
	})
	return err
}
