package fault

// Error makes a kind a target for errors.Is, so that a package can offer it as a sentinel.
func (k Kind) Error() string {
	switch k {
	case Config:
		return "invalid settings"
	case Data:
		return "invalid data"
	case NoFit:
		return "no usable fit"
	case Differs:
		return "results differ"
	}
	return "system error"
}

// Is reports whether target is the error's kind.
func (e kindError) Is(target error) bool { return target == error(e.kind) }
