// Package n2server takes the place of the AMF's own N2 listener, which cannot
// be given another transport or a wrapped connection. It feeds the AMF's own
// worker pool.
package n2server

import (
	"errors"
	"io"
	"net"
	"runtime/debug"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/internal/logger"
	"github.com/free5gc/amf/internal/ngap"
)

const (
	// MaxAssociations is the most gNBs that can be connected at once.
	MaxAssociations = 16384
	// maxQueued is one association's share of the workers' queues, so that a
	// flood slows its sender and not the others.
	maxQueued = 256

	acceptPause = 50 * time.Millisecond
)

// Association is the AMF's connection to one gNB.
type Association interface {
	// Next reads until a PDU needs a worker, and says which.
	Next() (pdu []byte, shard uint64, err error)
	// Dispatch handles a PDU from Next, on a worker.
	Dispatch(pdu []byte)
	// Lost is called last, when no Dispatch is running.
	Lost()
}

// Server serves any number of listeners.
type Server struct {
	open      func(n2link.Link) Association
	scheduler *ngap.UEScheduler
	running   sync.WaitGroup

	mu      sync.Mutex
	closing bool
	closers map[io.Closer]struct{}
}

// queued is an association as the scheduler carries it.
type queued struct {
	n2link.Link
	association Association
	slots       chan struct{}
}

// New starts the workers. open makes an Association of each link.
func New(workers, queueLength int, open func(n2link.Link) Association) *Server {
	return &Server{
		open:      open,
		scheduler: ngap.NewUEScheduler(workers, queueLength, work),
		closers:   map[io.Closer]struct{}{},
	}
}

func work(conn net.Conn, pdu []byte) {
	q := conn.(*queued)
	defer func() { <-q.slots }()
	defer Survive(q.RemoteAddr())
	q.association.Dispatch(pdu)
}

// Survive, when deferred, makes a panic cost only the work in hand. The AMF's
// own workers exit for good, and their queues then block.
func Survive(where any) {
	if p := recover(); p != nil {
		logger.NgapLog.Errorf("Dropped the work for %v after a panic: %v\n%s", where, p, debug.Stack())
	}
}

// Serve accepts associations in the background until Close.
func (s *Server) Serve(listener n2link.Listener) {
	logger.NgapLog.Infof("Listen on %s", listener.Addr())
	s.track(listener)
	// Close does not wait for this: SCTP's accept cannot be interrupted.
	go func() {
		for {
			link, err := listener.Accept()
			switch {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				logger.NgapLog.Debugf("Failed to accept: %v", err)
				time.Sleep(acceptPause)
			case s.track(link):
				go s.serve(link)
			default:
				logger.NgapLog.Warnf("Refused %v: shutting down, or at the limit of %d gNBs", link.RemoteAddr(), MaxAssociations)
				_ = link.Close()
			}
		}
	}()
}

func (s *Server) track(c io.Closer) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing || len(s.closers) > MaxAssociations {
		return false
	}
	s.closers[c] = struct{}{}
	if _, isLink := c.(n2link.Link); isLink {
		s.running.Add(1)
	}
	return true
}

func (s *Server) serve(link n2link.Link) {
	defer s.running.Done()
	defer Survive(link.RemoteAddr())
	logger.NgapLog.Infof("[AMF] Accept from: %v", link.RemoteAddr())
	q := &queued{link, s.open(link), make(chan struct{}, maxQueued)}
	for s.feed(q) {
	}
	_ = link.Close()
	s.mu.Lock()
	delete(s.closers, link)
	s.mu.Unlock()
	for range maxQueued {
		q.slots <- struct{}{}
	}
	q.association.Lost()
}

// feed queues one PDU, and reports whether the association is still there.
func (s *Server) feed(q *queued) (more bool) {
	more = true // also after a panic
	defer Survive(q.RemoteAddr())
	pdu, shard, err := q.association.Next()
	if err != nil {
		logger.NgapLog.Infof("Association with %v ended: %v", q.RemoteAddr(), err)
		return false
	}
	q.slots <- struct{}{}
	if !s.scheduler.DispatchTask(ngap.Task{UEID: shard, Conn: q, Message: pdu}) {
		<-q.slots
	}
	return true
}

// Close ends every association, and waits for the work in hand up to patience.
// A worker can be stuck for good, as the AMF retries its discoveries forever.
func (s *Server) Close(patience time.Duration) {
	s.mu.Lock()
	s.closing = true
	for c := range s.closers {
		if _, isLink := c.(n2link.Link); isLink {
			go func() { _ = c.Close() }() // which waits for a read in progress
		} else {
			_ = c.Close()
		}
	}
	s.mu.Unlock()
	done := make(chan struct{})
	go func() {
		s.running.Wait()
		s.scheduler.Shutdown()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(patience):
		logger.NgapLog.Warnln("NGAP workers are still busy; not waiting for them")
	}
}
