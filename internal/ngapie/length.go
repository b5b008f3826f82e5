package ngapie

// A value is its length and its octets. From 16 KiB on it comes in fragments, each
// of one to four times that, and ends with a shorter part (X.691 §11.9.3.8).
const (
	fragmentUnit = 1 << 14
	maxUnits     = 4
	fragmentMark = 0xc0
	// maxLength is the longest that has no fragments.
	maxLength = fragmentUnit - 1
)

// cutValue reads an open type. The value is part of b, unless it has fragments.
func cutValue(b []byte) (value, rest []byte, ok bool) {
	var start, length int
	switch {
	case len(b) >= 1 && b[0] < 0x80:
		start, length = 1, int(b[0])
	case len(b) >= 2 && b[0] < fragmentMark:
		start, length = 2, int(b[0]&0x3f)<<8|int(b[1])
	case len(b) >= 2:
		return joinFragments(b)
	default:
		return nil, nil, false
	}
	if len(b) < start+length {
		return nil, nil, false
	}
	return b[start : start+length], b[start+length:], true
}

func joinFragments(b []byte) (value, rest []byte, ok bool) {
	for len(b) > 0 && b[0] >= fragmentMark {
		units := int(b[0] - fragmentMark)
		if units < 1 || units > maxUnits || len(b) <= units*fragmentUnit {
			return nil, nil, false
		}
		value, b = append(value, b[1:][:units*fragmentUnit]...), b[1+units*fragmentUnit:]
	}
	if len(b) == 0 { // free5GC's encoder leaves out a last part that is empty
		return value, nil, true
	}
	last, rest, ok := cutValue(b)
	return append(value, last...), rest, ok
}

// appendValue is the inverse of cutValue.
func appendValue(b, value []byte) []byte {
	for len(value) > maxLength {
		units := min(len(value)/fragmentUnit, maxUnits)
		b, value = append(append(b, fragmentMark|byte(units)), value[:units*fragmentUnit]...), value[units*fragmentUnit:]
	}
	return append(appendLength(b, len(value)), value...)
}

// appendLength takes up to maxLength.
func appendLength(b []byte, length int) []byte {
	if length < 0x80 {
		return append(b, byte(length))
	}
	return append(b, 0x80|byte(length>>8), byte(length))
}
