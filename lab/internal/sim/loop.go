// Package sim is the ground that the lab's gNBs, UEs and rogues stand on: one
// goroutine that runs them all, the radio, and a tap on every link.
//
// Unless it says otherwise, a method of any of them is for the loop only. Other
// goroutines get there by [Loop.Post], [Loop.Do] and [Loop.Await].
package sim

import (
	"context"
	"slices"
	"sync"
	"time"
)

// Loop runs functions one at a time, in the order posted.
type Loop struct {
	ctx  context.Context
	wake chan struct{}
	done chan struct{}

	mu    sync.Mutex
	queue []func()

	waiters []*waiter
}

type waiter struct {
	holds func() bool
	met   chan struct{}
}

// NewLoop runs until ctx ends.
func NewLoop(ctx context.Context) *Loop {
	l := &Loop{ctx: ctx, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go l.run()
	return l
}

func (l *Loop) run() {
	defer close(l.done)
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-l.wake:
		}
		l.mu.Lock()
		batch := l.queue
		l.queue = nil
		l.mu.Unlock()
		for _, f := range batch {
			f()
		}
		l.waiters = slices.DeleteFunc(l.waiters, func(w *waiter) bool {
			met := w.holds()
			if met {
				close(w.met)
			}
			return met
		})
	}
}

// Done is closed when the loop has stopped.
func (l *Loop) Done() <-chan struct{} { return l.done }

// Post queues f, from any goroutine.
func (l *Loop) Post(f func()) {
	l.mu.Lock()
	l.queue = append(l.queue, f)
	l.mu.Unlock()
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// After posts f later, from any goroutine.
func (l *Loop) After(d time.Duration, f func()) { time.AfterFunc(d, func() { l.Post(f) }) }

// Every runs f again and again, with period between the end of one run and the
// start of the next, so that a slow loop gets no backlog.
func (l *Loop) Every(period time.Duration, f func()) {
	l.After(period, func() {
		f()
		l.Every(period, f)
	})
}

// Do runs f and waits for it, from another goroutine.
func (l *Loop) Do(f func()) {
	ran := make(chan struct{})
	l.Post(func() {
		f()
		close(ran)
	})
	select {
	case <-ran:
	case <-l.done:
	}
}

// Await reports, to another goroutine, whether holds became true in time.
func (l *Loop) Await(limit time.Duration, holds func() bool) bool {
	w := &waiter{holds, make(chan struct{})}
	l.Post(func() { l.waiters = append(l.waiters, w) })
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-w.met:
		return true
	case <-l.done:
		return false
	case <-timer.C:
	}
	met := false
	l.Do(func() {
		at := slices.Index(l.waiters, w)
		if met = at < 0 || holds(); at >= 0 {
			l.waiters = slices.Delete(l.waiters, at, at+1)
		}
	})
	return met
}
