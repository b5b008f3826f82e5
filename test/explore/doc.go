// Package explore searches for attacks. An adversary owns the air round the real
// ueext and gnbext, in virtual time and from a seed. It knows no attack, only
// moves: pass, drop, hold back, replay, edit, forge, and raise a transmitter. As a
// variant it is also the old gNB of each Xn handover, with that gNB's keys.
//
// The UE's NAS is as lax as UERANSIM's. The AMF is a model of ours, with real NAS
// MACs; lab/internal/amftest tests the real one. Package invariant says what must hold.
package explore
