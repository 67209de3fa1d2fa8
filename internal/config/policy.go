package config

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/launch"
)

// NoPolicy is the value of policy.file that proposes zero.
const NoPolicy = "none"

// MaxPolicySize is the size of the largest policy file, in bytes.
const MaxPolicySize = 64 << 20

// LocatePolicy resolves a value of policy.file from a config file in the folder.
func LocatePolicy(value, folder string) string {
	if _, shipped := launch.Policy(value); shipped || value == NoPolicy {
		return value
	}
	return InFolder(value, folder)
}

// LoadPolicy returns the policy that policy.file names, for the problem. For [NoPolicy] it returns nil.
func (c *Config) LoadPolicy(p *loop.Problem) (*mad.Policy, error) {
	data, err := ReadPolicy(c.PolicyFile)
	if data == nil {
		return nil, at(c.origins["policy.file"], err)
	}
	policy, err := mad.Load(data, p)
	if err != nil {
		return nil, fmt.Errorf("policy %s: %w", c.PolicyFile, err)
	}
	if parameters := policy.Parameters(); parameters.Ranges == nil {
		parameters.Ranges = rangesOf(parameters.Origin, p)
	}
	return policy, nil
}

// FormWarnings says what a named policy cannot do on a problem because of its form.
func FormWarnings(name string, form mad.Form, p *loop.Problem) []string {
	switch {
	case form == mad.Plain:
		return []string{fmt.Sprintf("policy %s is a plain network, whose proposals need not die away: "+
			"the limits hold, but nothing guarantees that the loop is stable", name)}
	case form == mad.Threat && p.Filter.Supply == 0:
		return []string{fmt.Sprintf("policy %s waits for obstacles, but after a long rest the filter holds it back: "+
			"set filter.supply, such as to 100, and train with it", name)}
	}
	return nil
}

// ReadPolicy returns the shipped policy of that name, or else the file at that path. For [NoPolicy] it returns nil.
func ReadPolicy(nameOrPath string) ([]byte, error) {
	if data, shipped := launch.Policy(nameOrPath); shipped || nameOrPath == NoPolicy {
		return data, nil
	}
	text, err := textfile.Read(nameOrPath, MaxPolicySize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("policy %q is neither a file nor one of %s",
			nameOrPath, strings.Join(append(launch.Policies(), NoPolicy), ", "))
	case err != nil:
		return nil, err
	case text == "":
		return nil, fmt.Errorf("policy %s is an empty file", nameOrPath)
	}
	return []byte(text), nil
}
