package geoparquet

import (
	"errors"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scrpipe/scrpipe/gis"
)

// checkPages compares the sizes in every page's header with the file, since the library allocates whatever they say.
func checkPages(table *parquet.File) error {
	for _, group := range table.Metadata().RowGroups {
		for _, column := range group.Columns {
			if chunk := column.MetaData; !chunkFits(table, chunk) {
				return errors.New("column " + strings.Join(chunk.PathInSchema, ".") + " is truncated or damaged")
			}
		}
	}
	return nil
}

func chunkFits(table *parquet.File, chunk format.ColumnMetaData) bool {
	const smallEnough = 100 << 20
	at := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		at = chunk.DictionaryPageOffset
	}
	if at < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > table.Size()-at {
		return false
	}
	for end := at + chunk.TotalCompressedSize; at < end; {
		header, length, err := readPageHeader(table, at, end)
		packed, unpacked := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
		values := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
		if at += length + packed; err != nil || packed < 0 || at > end || unpacked > max(smallEnough, gis.MaxZipRatio*packed) ||
			values > chunk.NumValues || int64(header.DictionaryPageHeader.V.NumValues) > 8*unpacked {
			return false
		}
	}
	return true
}

// readPageHeader tries ever more bytes, since a header does not state its own length.
func readPageHeader(file io.ReaderAt, at, end int64) (header format.PageHeader, length int64, err error) {
	for window := int64(256); ; window *= 16 {
		data := make([]byte, min(window, end-at))
		if _, err := file.ReadAt(data, at); err != nil {
			return header, 0, err
		}
		in := new(thrift.CompactProtocol).NewReaderFromBytes(data)
		if err = thrift.NewDecoder(in).Decode(&header); err == nil || window >= min(end-at, gis.MaxValueBytes) {
			return header, int64(in.BytesRead()), err
		}
	}
}
