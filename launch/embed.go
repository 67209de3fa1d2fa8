// Package launch holds the configs, policies and robots that are built into the programs.
package launch

import (
	"embed"
	"io/fs"
	"path"
	"strings"
)

//go:embed config/*.yaml policies/* robots/*.urdf
var files embed.FS

// Config returns the shipped config of that name, if there is one.
func Config(name string) ([]byte, bool) { return read("config/" + name + ".yaml") }

// Policy returns the shipped policy file of that name, if there is one.
func Policy(name string) ([]byte, bool) { return read("policies/" + name + ".json") }

// Robot returns the shipped URDF of that name, if there is one.
func Robot(name string) ([]byte, bool) { return read("robots/" + name + ".urdf") }

// Robots returns the names of the shipped URDFs, in order.
func Robots() []string { return names("robots/*.urdf") }

// Configs returns the names of the shipped configs, in order.
func Configs() []string { return names("config/*.yaml") }

// Policies returns the names of the shipped policies, in order.
func Policies() []string { return names("policies/*.json") }

func read(name string) ([]byte, bool) {
	data, err := files.ReadFile(name)
	return data, err == nil
}

func names(pattern string) []string {
	found, _ := fs.Glob(files, pattern) // only a malformed pattern fails
	for i, name := range found {
		found[i] = strings.TrimSuffix(path.Base(name), path.Ext(name))
	}
	return found
}
