// Package homeext is the home network's side of Cellproof. It stands beside
// free5GC's AUSF and UDM, which it leaves unmodified.
//
// [PKG] is the core private key generator at the top of the Schnorr-HIBS
// hierarchy. The UDM proxy binds authentication vectors to the serving network.
package homeext
