package namf

import (
	"fmt"
	"net/http"

	"github.com/free5gc/openapi/models"
)

// Problem is a refusal, as ProblemDetails (TS 29.571 §5.2.4.1).
type Problem struct {
	models.ProblemDetails
	// NgapCause is the target gNB's, if that refused a handover.
	NgapCause *models.NgApCause `json:"ngapCause,omitempty"`
}

// What an AMF says when it is asked for a UE, and does not serve the call.
var (
	ErrNoContext = Refuse(http.StatusNotFound, "CONTEXT_NOT_FOUND", "this AMF has no such UE or handover")
	ErrMoved     = Refuse(http.StatusNotFound, "UE_MOVED", "the UE has gone to another AMF")
	ErrInTransit = Refuse(http.StatusNotFound, "UE_IN_TRANSIT", "the UE has just gone to another AMF, which may not have it yet")
	// ErrSpent is for a first message that is the UE's own, and yet not good.
	ErrSpent = Refuse(http.StatusForbidden, "INTEGRITY_CHECK_FAIL", "the UE's message has been used, or was meant for another cell")
)

// ErrCongested is for a call beyond the most that are served at once.
var ErrCongested = Refuse(http.StatusServiceUnavailable, "NF_CONGESTION", "too many calls at once")

// Refuse makes a Problem.
func Refuse(status int32, cause, detail string) *Problem {
	return &Problem{ProblemDetails: models.ProblemDetails{Status: status, Cause: cause, Detail: detail}}
}

func (p *Problem) Error() string { return fmt.Sprintf("%d %q: %q", p.Status, p.Cause, p.Detail) }

// Answer is p as it goes to a caller.
func (p *Problem) Answer() *Answer {
	body, _, _ := encode(p, nil) // a ProblemDetails always encodes
	return &Answer{Status: int(p.Status), ContentType: typeProblem, Body: body}
}

// Is goes by the cause, so that errors.Is knows a Problem from another AMF.
func (p *Problem) Is(target error) bool {
	other, ok := target.(*Problem)
	return ok && other.Cause == p.Cause
}
