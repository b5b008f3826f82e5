// Package yamlfile reads the files that users write, however their editor saved
// them, and refuses with file, line and cause whatever it would have to guess.
//
// The Go type decides what a value means, never YAML's own typing, so quotes
// change nothing: "mnc: 01" in a string field is "01". Beside the usual kinds:
//
//	time.Duration            500ms, 10m, 1d12h, 1y
//	time.Time                RFC 3339, with its zone
//	[N]byte, []byte, Hex     hex in either case, with or without 0x
//	encoding.TextUnmarshaler its text
//	yaml.Node                kept as it is
//
// Fields take their keys from `yaml` tags, ",inline" included. What a file omits
// stays as it was, so callers preset defaults. A mapping adds to a preset map; a
// list replaces a preset slice. New elements with a SetDefaults() method get it
// called first. A single value stands for a list of one, and "<<" merges sections.
//
// Load and Decode replace ${NAME} and ${NAME:-default} in values, from the environment.
package yamlfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
)

// MaxSize is the largest file that is read.
const MaxSize = 8 << 20

// Line, as the type of a field tagged `yaml:"-"`, receives the line on which
// its struct starts, for checks that are made after decoding.
type Line int

// Prose is text for people, in which "${" is no reference to a variable.
type Prose string

// Error is a fault at one place in a file.
type Error struct {
	File string
	Line Line   // 0 if unknown
	Key  string // dotted; empty for the whole file
	Err  error
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += ":" + strconv.Itoa(int(e.Line))
	}
	text := e.Err.Error()
	for _, prefix := range []string{e.Key, place} {
		if prefix != "" {
			text = prefix + ": " + text
		}
	}
	return text
}

func (e *Error) Unwrap() error { return e.Err }

// Load decodes the file at path into the value that into points to.
func Load(path string, into any) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // only read
	data, err := Read(f)
	if err != nil {
		return err
	}
	return Decode(path, data, into)
}

// Read returns a file's bytes, up to MaxSize.
func Read(f *os.File) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(f, MaxSize+1))
	if err == nil && len(data) > MaxSize {
		return nil, &Error{File: f.Name(), Err: errTooLarge}
	}
	return data, err
}

// Decode is Load for bytes. Errors call them name. After an error, into may be
// partly filled.
func Decode(name string, data []byte, into any) error {
	doc, err := Parse(name, data)
	if err != nil {
		return err
	}
	return doc.decode(place{file: name, variables: true}, into)
}

// Resolve returns path as seen from the directory of the file that names it.
// An empty path stays empty, and "~/" is the user's home unless a directory has that name.
func Resolve(file, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	if rest, found := strings.CutPrefix(path, "~/"); found {
		_, absent := os.Lstat(filepath.Join(filepath.Dir(file), "~"))
		if home, err := os.UserHomeDir(); err == nil && absent != nil {
			return filepath.Join(home, rest)
		}
	}
	return filepath.Join(filepath.Dir(file), path)
}

func target(into any) (reflect.Value, error) {
	v := reflect.ValueOf(into)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return v, fmt.Errorf("yamlfile: %T is not a pointer to a value", into)
	}
	return v.Elem(), nil
}
