package gis

// Limits on what is read. They lie far above real files, so that a damaged one is refused quickly.
const (
	MaxRows       = 100_000_000
	MaxColumns    = 10_000
	MaxCells      = 1_000_000_000 // rows times columns
	MaxNesting    = 64            // of JSON values and geometry collections
	MaxValueBytes = 256 << 20     // of one table row, feature or geometry
	MaxZipBytes   = 16 << 30      // of an archive's members once unpacked
	MaxZipRatio   = 500           // of their size to the archive's, once they exceed 100 MB
)
