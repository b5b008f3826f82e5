package core

import (
	"net/http"
	"strconv"
	"time"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
)

// networkTransaction is the PTI of a procedure that no UE asked for (TS 24.007 §11.2.3.1a).
const networkTransaction = 0

// routeCommands serves what an operator does at a real SMF. No standard has these paths.
func (f *smf) routeCommands(routes router) {
	const sessionPath = "POST /lab/v1/sessions/{supi}/{id}"
	onSession := func(command func(sessionKey, *http.Request) error) handler {
		return func(r *http.Request) (response, error) {
			id, err := strconv.ParseUint(r.PathValue("id"), 10, 8)
			if err != nil {
				return response{}, malformed("%q is not a PDU session ID", r.PathValue("id"))
			}
			return response{status: http.StatusAccepted}, command(sessionKey{r.PathValue("supi"), uint8(id)}, r)
		}
	}
	routes.handle(sessionPath+"/release", onSession(func(key sessionKey, _ *http.Request) error { return f.commandRelease(key) }))
	routes.handle(sessionPath+"/modify", onSession(func(key sessionKey, r *http.Request) error {
		rate, err := strconv.ParseUint(r.URL.Query().Get("mbps"), 10, 16)
		if err != nil {
			return malformed("mbps is %q, not a number up to 65535", r.URL.Query().Get("mbps"))
		}
		return f.commandRate(key, uint16(rate))
	}))
	routes.handle("GET /lab/v1/traffic", func(*http.Request) (response, error) { return okay(f.upf.counters.read()), nil })
}

// commandRelease follows TS 23.502 §4.3.4.2. If the UE cannot be told, it
// learns of the release from the PDU session status at its next access.
func (f *smf) commandRelease(key sessionKey) error {
	return f.upf.updateByKey(key, func(s *session) error {
		n1, n2, err := f.beginRelease(s, networkTransaction)
		if err != nil {
			return err
		}
		return f.amfs.transfer(*s, n1, models.AmfCommunicationNgapIeType_PDU_RES_REL_CMD, n2, nil, func(err error) {
			if err != nil {
				f.endRelease(s.ref)
			}
		})
	})
}

// beginRelease returns the commands for the UE and, if the user plane is active,
// its gNB. The caller holds the lock.
func (f *smf) beginRelease(s *session, transaction uint8) (n1, n2 []byte, err error) {
	if n1, err = releaseCommand(s.id, transaction); err == nil && s.downlink.Addr.IsValid() {
		n2, err = transfer.ReleaseCommand()
		s.gnbTold = true
	}
	if err == nil && !s.releasing {
		s.releasing = true
		f.upf.discardHeld(s, DropNoSession)
		time.AfterFunc(maxHoldTime, func() { f.endRelease(s.ref) }) // in place of T3592
	}
	return n1, n2, err
}

func (f *smf) endRelease(ref string) {
	_ = f.upf.update(ref, f.releaseLocally) // unless it is gone already
}

// releaseLocally needs the lock.
func (f *smf) releaseLocally(s *session) error {
	f.upf.remove(s)
	return f.amfs.notifyReleased(*s)
}

// commandRate changes the session AMBR (TS 23.502 §4.3.3.2). The UPF does not enforce it.
func (f *smf) commandRate(key sessionKey, rateMbs uint16) error {
	if rateMbs == 0 {
		return malformed("a session's rate is at least 1 Mbit/s")
	}
	return f.upf.updateByKey(key, func(s *session) error {
		if s.releasing {
			return outOfOrder("the session is being released")
		}
		s.rateMbs = rateMbs
		var n2 []byte
		n1, err := modificationCommand(*s, networkTransaction)
		if err == nil && s.downlink.Addr.IsValid() {
			n2, err = transfer.ModifyRequest(rateMbs)
		}
		if err != nil {
			return err
		}
		return f.amfs.transfer(*s, n1, models.AmfCommunicationNgapIeType_PDU_RES_MOD_REQ, n2, nil, nil)
	})
}
