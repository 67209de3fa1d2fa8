package urdf

import (
	"crypto/sha256"
	"errors"
	"path"
	"slices"
	"sync"

	"github.com/safeboost/safeboost/core/internal/cover"
	"github.com/safeboost/safeboost/core/internal/mesh"
	"github.com/safeboost/safeboost/core/internal/rigid"
)

// The limits on meshes.
const (
	MaxMeshSize      = mesh.MaxSize // bytes
	MaxMeshTriangles = mesh.MaxTriangles
	// MaxTriangles is for all of a robot's solids together.
	MaxTriangles = 4 * MaxMeshTriangles
)

func readMesh(e *element, open func(string) ([]byte, error), role cover.Role) (shape cover.Solid, filename string) {
	filename, scale := e.text("filename"), e.vector("scale", rigid.Vector{1, 1, 1})
	if slices.Contains(scale[:], 0) {
		e.fail("has the mesh %q with the scale %v, which must not be zero", filename, scale)
	}
	if e.fault != nil {
		return shape, filename
	}
	data, err := []byte(nil), errors.New("the caller gave no way to open meshes")
	if open != nil {
		data, err = open(filename)
	}
	if err == nil {
		shape, err = covers.get(filename, data, scale, role)
	}
	if err != nil {
		e.fail("has the mesh %q: %v", filename, err)
	}
	return shape, filename
}

// covers remembers meshes by their content, since a program builds the same problem many times. Nothing writes to one of its solids.
var covers = coverCache{solids: map[coverKey]cover.Solid{}}

type coverCache struct {
	sync.Mutex
	solids    map[coverKey]cover.Solid
	triangles int
}

type coverKey struct {
	content   [sha256.Size]byte
	extension string
	scale     rigid.Vector
	role      cover.Role
}

func (c *coverCache) get(filename string, data []byte, scale rigid.Vector, role cover.Role) (cover.Solid, error) {
	key := coverKey{sha256.Sum256(data), path.Ext(filename), scale, role}
	c.Lock()
	defer c.Unlock()
	if solid, known := c.solids[key]; known {
		return solid, nil
	}
	triangles, err := mesh.Read(filename, data, scale)
	if err != nil {
		return cover.Solid{}, err
	}
	if c.triangles += len(triangles); c.triangles > MaxTriangles {
		clear(c.solids)
		c.triangles = len(triangles)
	}
	c.solids[key] = cover.Mesh(triangles, role)
	return c.solids[key], nil
}
