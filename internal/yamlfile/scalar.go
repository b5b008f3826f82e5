package yamlfile

import (
	"encoding"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Hex is bytes written as hex digits. Errors never quote it: it may be a key.
type Hex []byte

// MarshalText writes lower case without 0x.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// UnmarshalText reads either case, with or without 0x.
func (h *Hex) UnmarshalText(text []byte) error {
	digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(string(text))), "0x")
	b, err := hex.DecodeString(digits)
	switch {
	case errors.Is(err, hex.ErrLength):
		return fmt.Errorf("has an odd number of hex digits (%d)", len(digits))
	case err != nil:
		return errors.New("has a character that is not a hex digit")
	}
	*h = b
	return nil
}

// Scalar reads a single value, such as a flag's, as it would be read in a file.
func Scalar[T any](text string) (value T, err error) {
	err = setScalar(reflect.ValueOf(&value).Elem(), text)
	return value, err
}

func isScalar(t reflect.Type) bool {
	if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return true
	}
	switch t.Kind() {
	case reflect.Slice, reflect.Array:
		return t.Elem() == reflect.TypeFor[byte]()
	case reflect.Struct, reflect.Map, reflect.Pointer, reflect.Interface:
		return false
	}
	return true
}

func setScalar(v reflect.Value, text string) (err error) {
	if v.Type() == reflect.TypeFor[string]() {
		v.SetString(text)
		return nil
	}
	text = strings.TrimSpace(text)
	switch into := v.Addr().Interface().(type) {
	case *time.Duration:
		return store(into, text, ParseDuration)
	case *time.Time:
		return store(into, text, parseTime)
	case encoding.TextUnmarshaler:
		return into.UnmarshalText([]byte(text))
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
		return nil
	case v.Kind() == reflect.Bool:
		return setBool(v, text)
	case v.CanInt() || v.CanUint():
		return setInteger(v, text)
	case v.CanFloat():
		f, err := strconv.ParseFloat(text, v.Type().Bits())
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			return fmt.Errorf("%.40q is not a number such as 1.5", text)
		}
		v.SetFloat(f)
		return nil
	case isScalar(v.Type()) && (v.Kind() == reflect.Slice || v.Kind() == reflect.Array):
		return setBytes(v, text)
	}
	return fmt.Errorf("yamlfile: cannot decode into %v", v.Type())
}

func store[T any](into *T, text string, parse func(string) (T, error)) error {
	value, err := parse(text)
	if err == nil {
		*into = value
	}
	return err
}

func setBool(v reflect.Value, text string) error {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		v.SetBool(true)
	case "false", "no", "off":
		v.SetBool(false)
	default:
		return fmt.Errorf("%.40q is not true or false", text)
	}
	return nil
}

var integer = regexp.MustCompile(`^[-+]?(0[xX][[:xdigit:]]+|(0\d+)|\d+)$`)

func setInteger(v reflect.Value, text string) error {
	switch m := integer.FindStringSubmatch(text); {
	case m == nil:
		return fmt.Errorf("%.40q is not a whole number, such as 10 or 0x0a", text)
	case m[2] != "":
		return fmt.Errorf("%.40q is ambiguous (decimal, octal or hex); drop the leading zeros, or put 0x before hex", text)
	}
	bits := v.Type().Bits()
	if v.CanInt() {
		n, err := strconv.ParseInt(text, 0, bits)
		if err != nil {
			return fmt.Errorf("%.40q does not fit in %d bits", text, bits)
		}
		v.SetInt(n)
		return nil
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 0, bits)
	if err != nil {
		return fmt.Errorf("%.40q is not between 0 and %d", text, ^uint64(0)>>(64-bits))
	}
	v.SetUint(n)
	return nil
}

func setBytes(v reflect.Value, text string) error {
	var b Hex
	switch err := b.UnmarshalText([]byte(text)); {
	case err != nil:
		return err
	case v.Kind() == reflect.Slice:
		v.SetBytes(b)
	case len(b) != v.Len():
		return fmt.Errorf("has %d hex digits, not %d", 2*len(b), 2*v.Len())
	default:
		copy(v.Bytes(), b)
	}
	return nil
}

func parseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, strings.Replace(strings.ToUpper(text), " ", "T", 1)); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time with its zone, such as 2030-01-31T12:00:00Z", text)
}

const day = 24 * time.Hour

var longDuration = regexp.MustCompile(`^(?:([\d.]+)y)?(?:([\d.]+)d)?([\d.].*)?$`)

// ParseDuration is time.ParseDuration with days (d) and years of 365 days (y).
func ParseDuration(text string) (time.Duration, error) {
	if d, err := time.ParseDuration(text); err == nil {
		return d, nil
	}
	invalid := fmt.Errorf("%.40q is not a duration with its unit, such as 500ms, 10m, 24h, 30d or 1y", text)
	m := longDuration.FindStringSubmatch(text)
	if m == nil || text == "" {
		return 0, invalid
	}
	var total time.Duration
	for i, part := range []struct {
		suffix string
		factor time.Duration
	}{{"h", 365 * 24}, {"h", 24}, {"", 1}} {
		if m[i+1] == "" {
			continue
		}
		d, err := time.ParseDuration(m[i+1] + part.suffix)
		if err != nil {
			return 0, invalid
		}
		if d > (math.MaxInt64-total)/part.factor {
			return 0, fmt.Errorf("%.40q is longer than %d years", text, math.MaxInt64/(365*day))
		}
		total += d * part.factor
	}
	return total, nil
}
