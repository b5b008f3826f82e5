package keyfile

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Batch is a set of new files that are made together or not at all.
type Batch struct {
	// Replace lets the files take the place of others, which Undo brings back.
	Replace bool

	paths    []string
	contents []encodable
	created  int
	replaced map[string][]byte
}

type verbatim []byte

func (v verbatim) encode() ([]byte, error) { return v, nil }

// Add puts a file in the batch.
func (b *Batch) Add(path string, data []byte) { b.add(path, verbatim(data)) }

func (b *Batch) add(path string, content encodable) {
	b.paths, b.contents = append(b.paths, path), append(b.contents, content)
}

// EnrolAMF makes a credential, lists it in e and puts its file in the batch.
func (b *Batch) EnrolAMF(random io.Reader, e *Enrolment, id ident.AMF, path string) (AMFCredential, error) {
	c, err := NewAMFCredential(random, e.PLMN, id)
	if err != nil {
		return c, err
	}
	b.add(path, c)
	return c, e.EnrolAMF(id, c.Public())
}

// EnrolGNB makes a credential, lists it in e and puts its file in the batch.
func (b *Batch) EnrolGNB(random io.Reader, e *Enrolment, id ident.GNB, path string) (GNBCredential, error) {
	c, err := NewGNBCredential(random, id)
	if err != nil {
		return c, err
	}
	b.add(path, c)
	return c, e.EnrolGNB(id, c.Public())
}

// Paths returns the files in the order in which they were added.
func (b *Batch) Paths() []string { return b.paths }

// Create writes the files. If one exists or cannot be written, it removes those
// that it made.
func (b *Batch) Create() error {
	for ; b.created < len(b.paths); b.created++ {
		if err := save(b.write, b.paths[b.created], b.contents[b.created]); err != nil {
			b.Undo()
			return err
		}
	}
	return nil
}

func (b *Batch) write(path string, data []byte) error {
	err := Create(path, data)
	if !b.Replace || !errors.Is(err, fs.ErrExist) {
		return err
	}
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if b.replaced == nil {
		b.replaced = map[string][]byte{}
	}
	b.replaced[path] = old
	return Replace(path, data)
}

// Undo removes the files that Create made.
func (b *Batch) Undo() {
	for _, path := range b.paths[:b.created] {
		// The error that led here matters more than these.
		if old, found := b.replaced[path]; found {
			_ = Replace(path, old)
		} else {
			_ = os.Remove(path)
		}
	}
	b.created = 0
}
