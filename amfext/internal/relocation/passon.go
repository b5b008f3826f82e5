package relocation

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/sbiauth"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// free5GC's SMF and PCF keep calling the AMF that made the session or the policy
// association, and lose their token in a redirect. So that AMF passes the call on
// to whichever has the UE now, in one step however often the UE has moved.

const (
	// maxPassing is the most calls that are with other AMFs at once.
	maxPassing = 1024
	// searchLimit is less than free5GC's functions wait for an answer.
	searchLimit = 8 * time.Second
	// displacementLimit is how long after a move the UDM's word of it may come.
	displacementLimit = 5 * time.Second
)

// InFrontOf returns the AMF's own services, for UEs that have left as well. It
// asks the NRF for the other AMFs, which may have UEs from before a restart.
func (m *Mover) InFrontOf(sbi http.Handler) http.Handler {
	if m.sbi = sbi; m.enabled {
		m.directory.Refresh()
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if answer := m.intercept(r); answer != nil {
			answer.Write(w)
		} else {
			sbi.ServeHTTP(w, r)
		}
	})
}

// intercept returns nil for a call that is the AMF's own to answer.
func (m *Mover) intercept(r *http.Request) *namf.Answer {
	c := callAt(r.URL.Path)
	switch {
	case c.kind == contextTransferCall:
		return m.withholdContext(c)
	case c.kind == otherCall || c.kind != deregistrationCall && c.context() != nil || m.directory.Alone():
		return nil
	case sbiauth.Check(r.Header.Get("Authorization"), c.service()) != nil:
		return nil
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, namf.MaxPassedBody+1))
	r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(body), r.Body))
	switch {
	case err != nil || len(body) > namf.MaxPassedBody:
		return nil
	case c.kind == deregistrationCall && isDisplacement(body):
		return m.absorbDisplacement(c.id)
	}
	return m.passOn(r.Context(), c, &namf.PassedCall{
		Called: amfcontext.GetSelf().GetIPv4Uri(), Method: r.Method, Target: r.URL.RequestURI(),
		ContentType: r.Header.Get("Content-Type"), Authorization: r.Header.Get("Authorization"), Body: body,
	})
}

// withholdContext keeps a defended UE's K_AMF from free5GC's own UEContextTransfer,
// which without OAuth gives it to anyone who has overheard a registration. A stock
// AMF that gets this answer authenticates the UE itself. It is no event, as any AMF
// makes this call for a 5G-GUTI from before a restart.
func (m *Mover) withholdContext(c call) *namf.Answer {
	if m.Trust().BelievesStrangers() {
		return nil
	}
	u := m.record(c)
	if u == nil || !u.IsDefended() {
		return nil
	}
	return namf.Refuse(http.StatusForbidden, "INTEGRITY_CHECK_FAIL", "this UE's context goes only to an AMF that proves its credential").Answer()
}

func (m *Mover) record(c call) *stock.UE {
	if amfUe := c.context(); amfUe != nil {
		return m.ues.WithSUPI(amfUe.Supi)
	}
	return nil
}

// isDisplacement knows the UDM's word that another AMF has registered for the UE.
// That is meant for this AMF alone.
func isDisplacement(body []byte) bool {
	var notice models.DeregistrationData
	return json.Unmarshal(body, &notice) == nil && (notice.DeregReason == models.DeregistrationReason_UE_INITIAL_REGISTRATION ||
		notice.DeregReason == models.DeregistrationReason_UE_REGISTRATION_AREA_CHANGE)
}

// absorbDisplacement takes the one that a move causes. The UE may be back by now,
// and the AMF would remove it and its sessions.
func (m *Mover) absorbDisplacement(supi string) *namf.Answer {
	gone := m.left.get(supi)
	if !gone.registered || time.Since(gone.at) > displacementLimit {
		return nil
	}
	gone.registered = false
	m.left.put(supi, gone)
	return &namf.Answer{Status: http.StatusNoContent}
}

// passOn returns nil if the UE is here after all, or nowhere.
func (m *Mover) passOn(ctx context.Context, c call, passed *namf.PassedCall) (answer *namf.Answer) {
	defer m.passing.Add(-1)
	if m.passing.Add(1) > maxPassing {
		return namf.ErrCongested.Answer()
	}
	ctx, cancel := context.WithTimeout(ctx, searchLimit)
	defer cancel()
	for start := time.Now(); c.context() == nil; time.Sleep(transitLimit / 20) {
		gone := m.left.get(c.id)
		err := m.directory.Search(ctx, gone.to, func(peer namf.Peer) (err error) {
			// Release c84a1f6 cannot tell whether a notice is about the UE that it has.
			if !peer.FollowsUEs() && (c.kind != messageCall || !gone.exists()) {
				return namf.ErrNoContext
			}
			if answer, err = peer.PassOn(ctx, c.id, passed); err == nil && gone.exists() && gone.to != peer.Root() {
				m.left.put(c.id, trail{to: peer.Root(), at: gone.at})
			}
			return err
		})
		if err == nil {
			return answer
		}
		if inTransit := errors.Is(err, namf.ErrInTransit) || errors.Is(gone.refusal(), namf.ErrInTransit); !inTransit || time.Since(start) > transitLimit {
			break
		}
	}
	return nil
}

// PassOn answers a call that came to another AMF, as if it had come here.
func (m *Mover) PassOn(ctx context.Context, _ string, passed *namf.PassedCall, _ namf.Parts) (*namf.Answer, namf.Parts, error) {
	request, err := passed.Request(ctx, "")
	if err != nil {
		return nil, nil, namf.Refuse(http.StatusBadRequest, "MANDATORY_IE_INCORRECT", err.Error())
	}
	c := callAt(request.URL.Path)
	if c.kind == otherCall || c.kind == contextTransferCall {
		return nil, nil, namf.Refuse(http.StatusBadRequest, "MANDATORY_IE_INCORRECT", "no such call is passed on")
	}
	switch u := m.record(c); {
	case u == nil:
		return nil, nil, m.left.get(c.id).refusal()
	case !c.concerns(u, passed.Called):
		return nil, nil, namf.ErrNoContext
	}
	return namf.AnswerOf(m.sbi, request), nil, nil
}
