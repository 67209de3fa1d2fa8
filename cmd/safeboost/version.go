package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is the release, as in package.xml.
const version = "0.1.0"

// fullVersion adds what a bug report needs: the commit, if the build knows it, and the platform.
func fullVersion() string {
	var commit, changed string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			switch {
			case setting.Key == "vcs.revision":
				commit = fmt.Sprintf("%.12s", setting.Value)
			case setting.Key == "vcs.modified" && setting.Value == "true":
				changed = " with changes"
			}
		}
	}
	if commit != "" {
		commit = "commit " + commit + changed + ", "
	}
	return fmt.Sprintf("%s (%s%s %s/%s)", version, commit, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
