// Package amftest has only tests. They play gNBs and other AMFs, well or badly,
// to the real AMF process.
package amftest
