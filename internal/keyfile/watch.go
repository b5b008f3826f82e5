package keyfile

import (
	"crypto/ed25519"
	"crypto/sha256"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

const (
	pollInterval = 250 * time.Millisecond
	// A file this young can change again without a new time stamp.
	timestampGrain = 2 * time.Second
)

// Watched is the last good content of a file. It needs no goroutine: a look-up
// polls the file if none has for 250 ms. It is safe for concurrent use.
type Watched[T any] struct {
	path    string
	format  Format
	parse   func(string, []byte) (*T, error)
	onError func(error)
	current atomic.Pointer[T]

	mu       sync.Mutex // held while polling; guards the rest
	polled   time.Time
	settled  fs.FileInfo // nil if the file must be read again
	digest   [sha256.Size]byte
	reported string
}

func watch[T any](f Format, path string, parse func(string, []byte) (*T, error), onError func(error)) (*Watched[T], error) {
	w := &Watched[T]{path: path, format: f, parse: parse, onError: onError}
	if err := w.poll(); err != nil {
		return nil, err
	}
	return w, nil
}

// Current returns the content, which the caller must not change. While one
// caller reads a new file, the others get the old content and do not wait.
func (w *Watched[T]) Current() *T {
	if w.mu.TryLock() {
		defer w.mu.Unlock()
		if time.Since(w.polled) >= pollInterval {
			w.report(w.poll())
		}
	}
	return w.current.Load()
}

// Reload looks at the file now.
func (w *Watched[T]) Reload() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.report(w.poll())
}

func (w *Watched[T]) report(err error) {
	if err == nil {
		w.reported = ""
	} else if err.Error() != w.reported && w.onError != nil {
		w.reported = err.Error()
		w.onError(err)
	}
}

func (w *Watched[T]) poll() error {
	w.polled = time.Now()
	info, err := os.Stat(w.path)
	if err != nil {
		return err
	}
	if old := w.settled; old != nil && os.SameFile(old, info) &&
		old.ModTime().Equal(info.ModTime()) && old.Size() == info.Size() {
		return nil
	}
	w.settled = nil
	data, err := w.format.read(w.path)
	if err != nil {
		return err
	}
	if w.polled.Sub(info.ModTime()).Abs() > timestampGrain {
		w.settled = info
	}
	digest := sha256.Sum256(data)
	if digest == w.digest {
		return nil
	}
	w.digest = digest
	value, err := w.parse(w.path, data)
	if err == nil {
		w.current.Store(value)
	}
	return err
}

// WatchRoots follows a root key file. A broken new file leaves the old roots in
// use, and is reported once to onError, which may be nil.
func WatchRoots(path string, onError func(error)) (*Watched[Roots], error) {
	return watch(FormatRoots, path, parseRoots, onError)
}

// WatchedEnrolment answers look-ups from the list as it is now.
type WatchedEnrolment struct{ *Watched[Enrolment] }

// WatchEnrolment follows an enrolment list. A broken new file leaves the old
// list in use, and is reported once to onError, which may be nil.
func WatchEnrolment(path string, onError func(error)) (*WatchedEnrolment, error) {
	w, err := watch(FormatEnrolment, path, parseEnrolment, onError)
	if err != nil {
		return nil, err
	}
	return &WatchedEnrolment{w}, nil
}

// GNB is [Enrolment.GNB].
func (w *WatchedEnrolment) GNB(id ident.GNB) (ed25519.PublicKey, error) { return w.Current().GNB(id) }

// AMF is [Enrolment.AMF].
func (w *WatchedEnrolment) AMF(plmn ident.PLMN, id ident.AMF) (ed25519.PublicKey, error) {
	return w.Current().AMF(plmn, id)
}
