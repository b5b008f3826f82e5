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

// isBytes reports a type that is written in hex.
func isBytes(t reflect.Type) bool {
	ownText := reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	return t == reflect.TypeFor[Hex]() || !ownText && isScalar(t) && (t.Kind() == reflect.Slice || t.Kind() == reflect.Array)
}

func setScalar(v reflect.Value, text string) (err error) {
	if v.Type() == reflect.TypeFor[string]() || v.Type() == reflect.TypeFor[Prose]() {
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
	case isBytes(v.Type()):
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

var (
	integer = regexp.MustCompile(`^[-+]?(0[xX][[:xdigit:]]+|(0\d+)|\d+)$`)
	// paddedDigit, such as the TAC 000001, is the same in every base.
	paddedDigit = regexp.MustCompile(`^0+\d$`)
)

func setInteger(v reflect.Value, text string) error {
	if paddedDigit.MatchString(text) {
		text = text[len(text)-1:]
	}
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
