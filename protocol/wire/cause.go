package wire

import "fmt"

// Cause says why the AMF refused a key request.
type Cause uint8

// The causes. The numbers are on the wire.
const (
	CauseMalformed Cause = iota + 1
	CauseNotEnrolled
	CauseRevoked
	CauseSignature
	CauseReplayed
	CauseForeignCell
	CauseBadShare
	CauseNoKey
	CauseBusy
)

var causeTexts = [...]string{
	CauseMalformed:   "the request is malformed",
	CauseNotEnrolled: "the gNB is not enrolled",
	CauseRevoked:     "the gNB is revoked",
	CauseSignature:   "the request is not signed with the gNB's credential",
	CauseReplayed:    "the request is a replay",
	CauseForeignCell: "a cell is not under the gNB's ID",
	CauseBadShare:    "a key share is off the curve or has small order",
	CauseNoKey:       "the AMF has no valid key to issue under",
	CauseBusy:        "the AMF is issuing keys as fast as it may",
}

func (c Cause) String() string {
	if c == 0 || int(c) >= len(causeTexts) {
		return fmt.Sprintf("cause %d", uint8(c))
	}
	return causeTexts[c]
}
