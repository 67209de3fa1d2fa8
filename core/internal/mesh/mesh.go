// Package mesh reads the triangles of STL, OBJ and COLLADA files.
package mesh

// Point is a position, in metres.
type Point = [3]float64

// Triangle is a face, by its corners. A line or a point of a file is a triangle with corners that coincide.
type Triangle = [3]Point
