// Package keyfile stores the key hierarchy: a network's roots, the enrolment
// list, the credentials of AMFs and gNBs, and a UE's trust store.
//
// Each file is YAML that states its format and version. It is created private
// to its owner, and is complete or absent whenever the writer dies. Only Update…
// and SaveTrust change a file that exists, and they exclude each other across
// processes. [Provision] and [Dir] keep all of them in one directory.
package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/secretfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

// Format is a kind of file, as its "format" key names it before the version.
type Format string

// The kinds of file.
const (
	FormatRoots         Format = "cellproof-root"
	FormatEnrolment     Format = "cellproof-enrolment"
	FormatAMFCredential Format = "cellproof-amf-credential"
	FormatGNBCredential Format = "cellproof-gnb-credential"
	FormatTrust         Format = "cellproof-trust"

	version = "1"
)

func (f Format) versioned() string { return string(f) + "/" + version }

func (f Format) secret() bool { return f != FormatEnrolment && f != FormatTrust }

// FormatOf returns the kind that data claims to be, or "" if it claims none.
func FormatOf(data []byte) Format {
	doc, err := yamlfile.Parse("", data)
	if err != nil {
		return ""
	}
	stated, _ := doc.Lookup("format")
	kind, _, _ := strings.Cut(strings.TrimSpace(stated), "/")
	return Format(kind)
}

// read checks the mode of the very file that it reads.
func (f Format) read(path string) ([]byte, error) {
	file, err := secretfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	data, err := yamlfile.Read(file)
	switch mode, exposed := info.Mode().Perm(), secretfile.Check(file); {
	case err != nil:
		return nil, err
	case f.secret() && exposed != nil && FormatOf(data) == f:
		return nil, exposed
	case mode&0o002 != 0:
		return nil, fmt.Errorf("%s can be changed by any user (mode %04o); run: chmod o-w %s", path, mode, path)
	}
	return data, nil
}

func load[T any](f Format, path string, parse func(string, []byte) (T, error)) (T, error) {
	data, err := f.read(path)
	if err != nil {
		var none T
		return none, err
	}
	return parse(path, data)
}

// decode looks at the format first, so that a newer file is not reported as
// having unknown keys.
func (f Format) decode(name string, data []byte, into any) error {
	doc, err := yamlfile.Parse(name, data)
	if err != nil {
		return err
	}
	stated, line := doc.Lookup("format")
	switch kind, v, _ := strings.Cut(strings.TrimSpace(stated), "/"); {
	case line == 0:
		return fault(name, 0, fmt.Errorf("the line \"format: %s\" is missing; is this the right file?", f.versioned()))
	case Format(kind) != f:
		return fault(name, line, fmt.Errorf("the format is %.40q, but %s is needed here", stated, f.versioned()))
	case v != version:
		return fault(name, line, fmt.Errorf("the format is %.40q, but this release reads only %s; upgrade cellproof", stated, f.versioned()))
	}
	return doc.Decode(into)
}

func encode(comment string, file any) ([]byte, error) {
	out := bytes.NewBufferString("# " + comment + "\n")
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(file), encoder.Close()); err != nil {
		return nil, err
	}
	if out.Len() > yamlfile.MaxSize {
		return nil, fmt.Errorf("the file would be larger than %d MiB", yamlfile.MaxSize>>20)
	}
	return out.Bytes(), nil
}

func fault(name string, line yamlfile.Line, err error) error {
	return &yamlfile.Error{File: name, Line: line, Err: err}
}

var errNoPLMN = errors.New("plmn is missing")

func checkSize(key string, b []byte, size int) error {
	switch len(b) {
	case size:
		return nil
	case 0:
		return fmt.Errorf("%s is missing", key)
	}
	return fmt.Errorf("%s has %d hex digits, not %d", key, 2*len(b), 2*size)
}
