package geoparquet

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/source"
)

// The library allocates whatever a file's lengths say, and unpacks a page to its end
// whatever its header said. So every page is checked here before the library sees it.

var errDamaged = errors.New("it is truncated or damaged")

// openTable reads the footer, which holds the schema.
func openTable(file io.ReaderAt, size int64) (table *parquet.File, err error) {
	var tail [8]byte
	if _, err := file.ReadAt(tail[:], size-8); err != nil || string(tail[4:7]) != "PAR" {
		return nil, errors.New("it is not a Parquet file, or was cut off")
	}
	if int64(binary.LittleEndian.Uint32(tail[:])) > size {
		return nil, errDamaged
	}
	// The library panics on some impossible schemas, such as a group with a negative number of members.
	defer func() {
		if recover() != nil {
			table, err = nil, errDamaged
		}
	}()
	return parquet.OpenFile(file, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
}

type pageChecker struct {
	*reader
	unpackedRoom     source.Budget
	packed, unpacked []byte
	zstd             *zstd.Decoder
}

func newPageChecker(r *reader) (c *pageChecker, err error) {
	c = &pageChecker{reader: r, unpackedRoom: r.room}
	c.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	return c, err
}

func (r *reader) checkPages() error {
	const bytesPerValue = 12 // between a number's 8 and a text's 17
	c, err := newPageChecker(r)
	if err != nil {
		return err
	}
	defer c.zstd.Close()
	columns := leaves(r.table.Root())
	for i, column := range columns {
		values := int64(0)
		for _, group := range r.table.Metadata().RowGroups {
			if len(group.Columns) != len(columns) {
				return errDamaged
			}
			chunk := group.Columns[i].MetaData
			values += chunk.NumValues
			if err = r.room.Spend(bytesPerValue * min(chunk.NumValues, gis.MaxCells)); err == nil {
				err = c.checkChunk(column, chunk)
			}
			if err != nil {
				return fmt.Errorf("column %s: %w", strings.Join(column.Path(), "."), err)
			}
		}
		if values < int64(r.layer.Rows) {
			return fmt.Errorf("column %s: it does not have the %d values that the file promises",
				strings.Join(column.Path(), "."), r.layer.Rows)
		}
	}
	return nil
}

func (c *pageChecker) checkChunk(column *parquet.Column, chunk format.ColumnMetaData) error {
	at, left := chunk.DataPageOffset, chunk.NumValues
	if chunk.DictionaryPageOffset != 0 {
		at = chunk.DictionaryPageOffset
	}
	if at < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > c.table.Size()-at {
		return errDamaged
	}
	// The library unpacks every chunk of a column with the codec of its first.
	codec := column.Compression().CompressionCodec()
	for end := at + chunk.TotalCompressedSize; at < end; {
		header, length, err := readPageHeader(c.table, at, end)
		packed, unpacked := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
		v1, v2 := header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues
		entries := int64(header.DictionaryPageHeader.V.NumValues)
		at, left = at+length+packed, left-int64(max(v1, v2))
		if err != nil || min(packed, entries, left, int64(v1), int64(v2)) < 0 || at > end || entries > 8*unpacked {
			return errDamaged
		}
		if err := c.unpackedRoom.Spend(unpacked); err != nil {
			return err
		}
		c.packed = slices.Grow(c.packed[:0], int(packed))[:packed]
		if _, err := c.table.ReadAt(c.packed, at-packed); err != nil {
			return err
		}
		if err := c.checkPage(column, codec, header); err != nil {
			return err
		}
	}
	return nil
}

func (c *pageChecker) checkPage(column *parquet.Column, codec format.CompressionCodec, header format.PageHeader) error {
	data, size := c.packed, int(header.UncompressedPageSize)
	page := pageContent{room: &c.unpackedRoom, repeats: column.MaxRepetitionLevel(),
		defines: column.MaxDefinitionLevel()}
	v1, v2 := header.DataPageHeader.V, header.DataPageHeaderV2.V
	if header.Type == format.DataPageV2 {
		var sound bool
		page.values = int(v2.NumValues)
		data, sound = page.levelsV2(data, v2)
		if !sound {
			return errDamaged
		}
		size -= len(c.packed) - len(data)
		if v2.IsCompressed.Valid && !v2.IsCompressed.V {
			codec = format.Uncompressed
		}
	}
	data, err := c.unpack(codec, data, max(size, 0))
	if err != nil {
		return err
	}
	sound := true
	switch header.Type {
	case format.DataPage:
		page.values = int(v1.NumValues)
		data, sound = page.levelsV1(data, v1)
		sound = sound && page.encodes(data, v1.Encoding)
	case format.DataPageV2:
		sound = page.encodes(data, v2.Encoding)
	}
	if !sound {
		return errDamaged
	}
	return nil
}

// unpack refuses a page that holds more than its header says.
func (c *pageChecker) unpack(codec format.CompressionCodec, data []byte, size int) (out []byte, err error) {
	if codec == format.Uncompressed || len(data) == 0 && size == 0 {
		return data, nil
	}
	c.unpacked = slices.Grow(c.unpacked[:0], size+1)
	out = c.unpacked[:size+1]
	var stream io.Reader
	length := 0
	switch codec {
	case format.Snappy:
		if length, err = snappy.DecodedLen(data); err == nil && length <= size {
			_, err = snappy.Decode(out, data)
		}
	case format.Zstd:
		out, err = c.zstd.DecodeAll(data, out[:0])
		length = len(out)
	case format.Lz4Raw:
		length, err = lz4.UncompressBlock(data, out)
	case format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(data))
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(data))
	default:
		return nil, fmt.Errorf("its compression, %v, is not read; save it with Snappy or Zstandard", codec)
	}
	if stream != nil && err == nil {
		length, _ = io.ReadFull(stream, out) // a damaged stream is refused when it is read again
	}
	if err != nil || length > size {
		return nil, errDamaged
	}
	return out[:length], nil
}

// readPageHeader tries ever more bytes, since a header does not state its own length.
func readPageHeader(file io.ReaderAt, at, end int64) (header format.PageHeader, length int64, err error) {
	for window := int64(256); ; window *= 16 {
		data := make([]byte, min(window, end-at))
		if _, err := file.ReadAt(data, at); err != nil {
			return header, 0, err
		}
		in := new(thrift.CompactProtocol).NewReaderFromBytes(data)
		err = thrift.NewDecoder(in).Decode(&header)
		if err == nil || window >= min(end-at, gis.MaxValueBytes) {
			return header, int64(in.BytesRead()), err
		}
	}
}
