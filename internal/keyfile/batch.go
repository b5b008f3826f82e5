package keyfile

import (
	"io"
	"os"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Batch is a set of new files that are made together or not at all.
type Batch struct {
	paths    []string
	contents []encodable
	created  int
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
		if err := save(Create, b.paths[b.created], b.contents[b.created]); err != nil {
			b.Undo()
			return err
		}
	}
	return nil
}

// Undo removes the files that Create made.
func (b *Batch) Undo() {
	for _, path := range b.paths[:b.created] {
		_ = os.Remove(path) // the error that led here matters more
	}
	b.created = 0
}
