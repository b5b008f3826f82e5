// Package config holds the lab's scenarios, which are built into the binary.
// The other files here are samples to copy.
package config

import "embed"

// Scenarios has one file for each scenario, as scenarios/NAME.yaml.
//
//go:embed scenarios/*.yaml
var Scenarios embed.FS
