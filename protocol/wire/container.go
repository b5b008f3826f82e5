// Package wire defines the one container in which Cellproof's fields travel on
// N2, RRC and Xn. docs/wire-format.md says which message has which fields.
//
// A container is a version byte and then fields in strictly rising order of
// type. A field is its type, its length and its value; the length has one byte
// for types below 0x80 and two from there on. Unknown fields are skipped.
package wire

import (
	"errors"

	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/baron"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	// Version is the container's first byte.
	Version = 1
	// MaxSize is the longest container that is parsed.
	MaxSize = 12 << 10
)

// The reasons for refusing a container.
var (
	ErrVersion   = errors.New("container has an unknown version")
	ErrTooLong   = errors.New("container is too long")
	ErrTruncated = errors.New("container is cut short")
	ErrOrder     = errors.New("container field is doubled or out of order")
	ErrLength    = errors.New("container field has the wrong length")
)

const (
	typeDefences = 0x01 + iota
	typeCell
	typeSequence
	typeHop
	typeChallenge
	typeToken
	typeRecovery
	typeProof
	typeT1
	typeT2
	typeSealed
	typeCause
	typeSuspect
)

const (
	typeSIB1Signature = 0x10 + iota
	typeShortSignature
	typeIssuer
	typeSignature
)

const (
	typeXnStep = 0x20 + iota
	typeXnSource
	typeXnKey
	typeXnNCC
)

const (
	typeKeyRequests = firstLongType + iota
	typeKeyGrants
	typeEndorsements
	typeForUE
	typeXnPayload

	firstLongType = 0x80
	typeMAC       = 0xff
)

// Container holds every field. One that has its zero value is absent. After
// [Parse], the slices point into the input.
type Container struct {
	// Defences is an offer, a negotiated set, or those of one handover.
	Defences policy.Defences
	// Cell is the target of a handover, or the cell of an initial access.
	Cell ident.Cell
	// Sequence rises with each message of its sender, against replay.
	Sequence uint32
	// Hop is the full count of which NCC has three bits.
	Hop askey.Hop

	Challenge baron.Token
	Token     baron.Token
	// Recovery is the CTE's RT; Proof is the UE's proof of it, or the answer.
	Recovery baron.Token
	Proof    baron.Token

	// T1 and T2 are in the clear, on N2 only.
	T1, T2 askey.Nonce
	// Sealed is T2 on its way to the AMF, or T1 on its way to the UE.
	Sealed []byte

	Cause Cause
	// Suspect is the cell that a transmitter claimed and could not prove.
	Suspect ident.Cell

	SIB1Signature  []byte
	ShortSignature []byte
	// Issuer is the AMF's public chain, beside KeyGrants.
	Issuer []byte
	// Signature is a gNB's, by its enrolment credential, on a key request.
	Signature []byte

	XnStep XnStep
	// XnSource is the source gNB's number for one handover.
	XnSource uint32
	XnKey    askey.KGNB
	XnNCC    uint8

	// These three are lists of records of one size each.
	KeyRequests  []byte
	KeyGrants    []byte
	Endorsements []byte
	// ForUE is a container that the gNB passes on unchanged.
	ForUE     []byte
	XnPayload []byte

	// MAC covers every byte before its own field. See [Covered].
	MAC [16]byte
}

// XnStep says which message of an Xn handover a container is.
type XnStep uint8

// The messages, after their namesakes in TS 38.423 §8.2.
const (
	XnRequest XnStep = iota + 1
	XnAcknowledge
	XnFailure
	XnCancel
	XnCancelled
	XnRelease
)
