package cliutil

import (
	"strings"
	"time"
	"unicode"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

// List returns the values of a repeated flag, each of which may itself be a list
// with commas or spaces. It is not for paths, which can hold either.
func List(c *cli.Context, flag string) (values []string) {
	for _, text := range c.StringSlice(flag) {
		parts := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
		if len(parts) == 0 {
			parts = []string{text} // for the reader to refuse
		}
		values = append(values, parts...)
	}
	return values
}

// Duration is the value of a cli.GenericFlag that reads as one in a file does.
type Duration struct{ time.Duration }

// Set reads the flag's text.
func (d *Duration) Set(text string) (err error) {
	d.Duration, err = yamlfile.ParseDuration(text)
	return err
}
