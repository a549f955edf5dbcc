package source

import "fmt"

// Budget is the memory that a file of a compressed or computed format may still take once it is read.
type Budget struct{ left, whole int64 }

// NewBudget allows a small file 200 MB. Real tables that are larger stay well under 500 times their file's size.
func NewBudget(fileBytes int64) Budget {
	const free, ratio = 200 << 20, 500
	whole := max(free, ratio*fileBytes)
	return Budget{whole, whole}
}

// Spend fails once the budget is used up.
func (b *Budget) Spend(bytes int64) error {
	if bytes < 0 || bytes > b.left {
		return fmt.Errorf("its values would take more than %d MB, the limit for a file of this size", b.whole>>20)
	}
	b.left -= bytes
	return nil
}

// Left is what may still be spent, in bytes.
func (b *Budget) Left() int64 { return b.left }
