package load

import (
	"sync"
	"time"
)

const (
	firstWidth, mostWidth = 4, 256
	// A registration has queued if it took longer than both of these allow.
	brisk, queuedFactor = 200 * time.Millisecond, 3
)

// throttle finds how many UEs a core can register at once, as TCP finds a window:
// it widens while they are quick, and halves when they queue or fail.
type throttle struct {
	mu   sync.Mutex
	room sync.Cond
	// threshold is where the quick widening at the start ends.
	width, threshold float64
	inside           int
	fastest          time.Duration
	// narrowings lets the UEs that were inside together narrow it only once.
	narrowings int
}

func newThrottle() *throttle {
	t := &throttle{width: firstWidth, threshold: mostWidth, fastest: patience}
	t.room.L = &t.mu
	return t
}

// enter waits for room. alone is set if the core could not have been asked for less.
func (t *throttle) enter() (leave func(took time.Duration, served bool), alone bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.inside >= int(t.width) {
		t.room.Wait()
	}
	t.inside++
	narrowings := t.narrowings
	return func(took time.Duration, served bool) { t.leave(narrowings, took, served) }, int(t.width) == 1
}

func (t *throttle) leave(narrowings int, took time.Duration, served bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if served {
		t.fastest = min(t.fastest, took)
	}
	switch quick := served && took <= max(brisk, queuedFactor*t.fastest); {
	case quick && t.width < t.threshold:
		t.width++
	case quick:
		t.width = min(t.width+1/t.width, mostWidth)
	case narrowings == t.narrowings:
		t.width = max(t.width/2, 1)
		t.threshold, t.narrowings = t.width, t.narrowings+1
	}
	t.inside--
	for range int(t.width) - t.inside {
		t.room.Signal()
	}
}
