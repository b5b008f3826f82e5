package core

import (
	"errors"
	"net/http"
	"time"

	"github.com/free5gc/openapi/models"
)

const (
	// busyRetry is the first wait for an AMF that is busy with the UE. It doubles.
	busyRetry = 50 * time.Millisecond
	// setupGuard is how long a gNB may take to give a tunnel.
	setupGuard = 2 * time.Second
	// pagingGuard is how long the AMF is left to page before it is asked again.
	pagingGuard = 4 * time.Second
	// maxHoldTime is how long packets wait for a UE.
	maxHoldTime = 30 * time.Second
)

// paging is a network-triggered Service Request (TS 23.502 §4.2.3.3). It lasts
// from the first packet that finds no tunnel until there is one, or no packet.
type paging struct {
	began   time.Time
	timer   *time.Timer
	retry   time.Duration
	calling bool // the AMF has yet to answer
	paged   bool // its last answer was that it pages the UE
}

// The caller of beginPaging, resumePaging and stopPaging holds the lock.

func (u *upf) beginPaging(s *session) {
	if s.paging != nil || len(s.held) == 0 {
		return
	}
	wait := time.Duration(0)
	if s.activating {
		wait = setupGuard
	}
	p := &paging{began: time.Now(), retry: busyRetry}
	s.paging, p.timer = p, time.AfterFunc(wait, func() { u.during(s, p, func() { u.page(s, p) }) })
}

// resumePaging follows a change in the user plane's state. An AMF that is
// releasing the UE takes it for connected, so that it must be asked again.
func (u *upf) resumePaging(s *session) {
	u.beginPaging(s)
	switch p := s.paging; {
	case p == nil:
	case s.activating:
		p.paged = false
		p.timer.Reset(setupGuard)
	case !p.paged:
		p.timer.Reset(busyRetry)
	}
}

func (s *session) stopPaging() {
	if s.paging != nil {
		s.paging.timer.Stop()
		s.paging = nil
	}
}

// during runs step under the lock, unless p has ended.
func (u *upf) during(s *session, p *paging, step func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if s.paging == p {
		step()
	}
}

func (u *upf) page(s *session, p *paging) {
	if time.Since(p.began) >= maxHoldTime {
		u.discardHeld(s, DropUnreachable)
	}
	switch {
	case len(s.held) == 0:
		s.stopPaging()
	case p.calling:
		p.timer.Reset(busyRetry)
	default:
		p.calling = true
		answer := new(models.N1N2MessageTransferRspData)
		answered := func(err error) { u.during(s, p, func() { u.pagingAnswered(s, p, answer.Cause, err) }) }
		if err := u.amfs.askForUserPlane(*s, answer, answered); err != nil {
			u.pagingAnswered(s, p, "", err)
		}
	}
}

func (u *upf) pagingAnswered(s *session, p *paging, cause models.N1N2MessageTransferCause, err error) {
	p.calling, p.paged = false, err == nil && cause == models.N1N2MessageTransferCause_ATTEMPTING_TO_REACH_UE
	refusal, refused := errors.AsType[*problem](err)
	switch {
	case p.paged:
		u.counters.pagings.Add(1)
		p.timer.Reset(pagingGuard)
	case err == nil || s.activating:
		p.timer.Reset(setupGuard)
	case refused && refusal.status == http.StatusConflict: // such as paging for another session
		p.timer.Reset(p.retry)
		p.retry = min(2*p.retry, setupGuard)
	default:
		u.pagingFailed(s)
	}
}

// pagingFailed leaves a pause, so that a stream does not call the AMF for each packet.
func (u *upf) pagingFailed(s *session) {
	if p := s.paging; p != nil {
		u.discardHeld(s, DropUnreachable)
		p.began, p.paged = time.Now(), false
		p.timer.Reset(setupGuard)
	}
}

// notePagingFailure takes the N1N2 Transfer Failure Notification (TS 29.518 §5.2.2.3.2).
func (f *smf) notePagingFailure(r *http.Request) (response, error) {
	return noContent, f.upf.update(r.PathValue("ref"), func(s *session) error {
		f.upf.pagingFailed(s)
		return nil
	})
}
