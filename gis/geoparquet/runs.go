package geoparquet

import (
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scrpipe/scrpipe/gis/internal/source"
)

// pageContent checks that the counts inside a page's encodings (Parquet's Encodings.md) agree with its header.
type pageContent struct {
	values           int
	repeats, defines int // the column's highest levels
	room             *source.Budget
}

// padding is how many values too many a page may hold: writers fill their last group, of at most 512.
const padding = 1024

func (p pageContent) levelsV1(data []byte, header format.DataPageHeader) (rest []byte, sound bool) {
	for i, highest := range []int{p.repeats, p.defines} {
		if highest == 0 {
			continue
		}
		if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
			return nil, false
		}
		end := 4 + int(binary.LittleEndian.Uint32(data))
		encoding := []format.Encoding{header.RepetitionLevelEncoding, header.DefinitionLevelEncoding}[i]
		if encoding != format.BitPacked && !p.runsFit(data[4:end], bits.Len(uint(highest))) {
			return nil, false
		}
		data = data[end:]
	}
	return data, true
}

func (p pageContent) levelsV2(data []byte, header format.DataPageHeaderV2) (rest []byte, sound bool) {
	for i, highest := range []int{p.repeats, p.defines} {
		end := int([]int32{header.RepetitionLevelsByteLength, header.DefinitionLevelsByteLength}[i])
		if end < 0 || end > len(data) || highest > 0 && (end == 0 || !p.runsFit(data[:end], bits.Len(uint(highest)))) {
			return nil, false
		}
		data = data[end:]
	}
	return data, 0 <= header.NumNulls && header.NumNulls <= header.NumValues
}

// encodes checks the encodings in which a few bytes can stand for many values.
func (p pageContent) encodes(data []byte, encoding format.Encoding) (sound bool) {
	if len(data) == 0 {
		return true
	}
	switch encoding {
	case format.RLEDictionary, format.PlainDictionary: //nolint:staticcheck // Older writers use it.
		return p.runsFit(data[1:], int(data[0]))
	case format.RLE:
		return len(data) >= 4 && p.runsFit(data[4:], 1)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray:
		_, sound = p.deltasFit(data)
		return sound
	case format.DeltaByteArray:
		return p.prefixesFit(data)
	}
	return true
}

// runsFit walks the hybrid of run lengths and bit-packed groups of eight.
func (p pageContent) runsFit(data []byte, width int) bool {
	for total := uint64(0); len(data) > 0; {
		header, length := binary.Uvarint(data)
		count, size := header>>1, uint64(width+7)/8
		if length <= 0 || count > uint64(p.values+padding) {
			return false
		}
		if header&1 != 0 {
			count, size = 8*count, count*uint64(width)
		}
		total += count
		if total > uint64(p.values+padding) {
			return false
		}
		if count == 0 {
			size = 0
		}
		data = data[min(uint64(length)+size, uint64(len(data))):]
	}
	return true
}

// deltasFit walks one stream of DELTA_BINARY_PACKED integers, and returns what follows it.
func (p pageContent) deltasFit(data []byte) (rest []byte, sound bool) {
	const largestBlock = 1 << 16
	sound = true
	next := func() uint64 {
		value, length := binary.Uvarint(data)
		data, sound = data[max(length, 0):], sound && length > 0
		return value
	}
	blockSize, miniBlocks, count, _ := next(), next(), next(), next()
	if !sound || count > uint64(p.values) || miniBlocks == 0 || miniBlocks > blockSize || blockSize > largestBlock {
		return nil, false
	}
	perMiniBlock := int(blockSize / miniBlocks)
	for left := int(count) - 1; left > 0 && sound; {
		next()
		widths := data[:min(int(miniBlocks), len(data))]
		data = data[len(widths):]
		for i := 0; i < len(widths) && left > 0; i++ {
			sound = sound && widths[i] <= 64
			data, left = data[min(perMiniBlock*int(widths[i])/8, len(data)):], left-perMiniBlock
		}
	}
	return data, sound
}

// prefixesFit weighs the bytes that each value of DELTA_BYTE_ARRAY copies from the one before.
func (p pageContent) prefixesFit(data []byte) bool {
	suffixes, sound := p.deltasFit(data)
	if _, alsoSound := p.deltasFit(suffixes); !sound || !alsoSound {
		return false
	}
	prefixes, err := parquet.DeltaBinaryPacked.DecodeInt32(nil, data)
	for i := 0; i < len(prefixes) && err == nil; i++ {
		err = p.room.Spend(int64(prefixes[i]))
	}
	return err == nil
}
