package config

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/safeboost/safeboost/core/urdf"
)

const packageScheme = "package://"

// LocateInPackage returns the path of package://NAME/FILE, and any other name as it is.
// It looks in AMENT_PREFIX_PATH, in ROS_PACKAGE_PATH, and then in the folder near and those above it.
func LocateInPackage(name, near string) (string, error) {
	rest, isPackage := strings.CutPrefix(name, packageScheme)
	if !isPackage {
		return name, nil
	}
	pkg, file, _ := strings.Cut(rest, "/")
	if file = strings.TrimLeft(file, "/"); !filepath.IsLocal(pkg) || !filepath.IsLocal(file) {
		return "", fmt.Errorf("%q must have the form %sNAME/FILE, with the file inside the package", name, packageScheme)
	}
	var roots []string
	for _, prefix := range filepath.SplitList(os.Getenv("AMENT_PREFIX_PATH")) {
		roots = append(roots, filepath.Join(prefix, "share", pkg))
	}
	folders := filepath.SplitList(os.Getenv("ROS_PACKAGE_PATH"))
	near, err := filepath.Abs(near)
	if err != nil {
		return "", err
	}
	for folder, last := near, ""; folder != last; folder, last = filepath.Dir(folder), folder {
		folders = append(folders, folder)
	}
	for _, folder := range folders {
		if roots = append(roots, filepath.Join(folder, pkg)); filepath.Base(folder) == pkg {
			roots = append(roots, folder)
		}
	}
	for _, root := range roots {
		if _, err := os.Stat(filepath.Join(root, file)); err == nil {
			return filepath.Join(root, file), nil
		}
	}
	return "", fmt.Errorf("%q is not in AMENT_PREFIX_PATH, in ROS_PACKAGE_PATH, or in %s or a folder above it: source the workspace, or give the file's path", name, near)
}

// LocateMesh returns the path of a mesh that the URDF at a path names.
func LocateMesh(filename, urdfPath string) (string, error) {
	path, err := locateMeshFrom(filename, filepath.Dir(urdfPath))
	if target, linkErr := filepath.EvalSymlinks(urdfPath); linkErr == nil && !exists(path, err) { // the URDF may be a symbolic link
		if other, err := locateMeshFrom(filename, filepath.Dir(target)); exists(other, err) {
			return other, nil
		}
	}
	return path, err
}

func exists(path string, err error) bool {
	if err == nil {
		_, err = os.Stat(path)
	}
	return err == nil
}

func locateMeshFrom(filename, folder string) (string, error) {
	path, isURL := strings.CutPrefix(filename, "file://")
	switch {
	case strings.HasPrefix(filename, packageScheme):
		return LocateInPackage(filename, folder)
	case strings.Contains(path, "://"):
		return "", errors.New("it must be a path, or begin with package:// or file://")
	case !filepath.IsAbs(path):
		path = folder + string(filepath.Separator) + path // Join would take ".." back through a symbolic link
	}
	if unescaped, err := url.PathUnescape(path); isURL && !exists(path, nil) && exists(unescaped, err) {
		return unescaped, nil
	}
	return path, nil
}

func readMesh(filename, urdfPath string) ([]byte, error) {
	path, err := LocateMesh(filename, urdfPath)
	if err != nil {
		return nil, err
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no file %s", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() > urdf.MaxMeshSize:
		return nil, fmt.Errorf("it is larger than the limit of %d MiB: simplify it", urdf.MaxMeshSize>>20)
	}
	return os.ReadFile(path)
}
