package ros

import (
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/internal/config"
)

// parameters are a node's, by name. All are read-only: a certificate means nothing once its problem changes.
type parameters map[string]parameter

type parameter struct {
	value      value
	descriptor descriptor
}

// ServeParameters answers the six parameter services, for use_sim_time and these rows of the table.
func ServeParameters(n *Node, c *config.Config, rows []config.Param) {
	all := parameters{}
	all.add(config.Param{Name: "use_sim_time", Description: "Take the time from /clock."}, n.SimTime)
	for _, row := range rows {
		given, err := c.Get(row.Name)
		n.keep(err)
		all.add(row, given)
	}
	const from = "rcl_interfaces/srv/"
	Serve(n, "~/list_parameters", from+"ListParameters", all.list)
	Serve(n, "~/get_parameters", from+"GetParameters", func(in *names, out *values) {
		for _, name := range *in {
			out.items = append(out.items, all[name].value)
		}
	})
	Serve(n, "~/get_parameter_types", from+"GetParameterTypes", func(in *names, out *kinds) {
		for _, name := range *in {
			*out = append(*out, all[name].value.kind)
		}
	})
	Serve(n, "~/describe_parameters", from+"DescribeParameters", func(in *names, out *descriptors) {
		for _, name := range *in {
			d := all[name].descriptor
			d.name = name
			out.items = append(out.items, d)
		}
	})
	Serve(n, "~/set_parameters", from+"SetParameters", func(in *assignments, out *outcomes) {
		for _, a := range in.items {
			out.items = append(out.items, all.refuse(a.name))
		}
	})
	Serve(n, "~/set_parameters_atomically", from+"SetParametersAtomically", func(in *assignments, out *Outcome) {
		if out.Success = len(in.items) == 0; !out.Success {
			*out = all.refuse(in.items[0].name)
		}
	})
}

func (all parameters) add(row config.Param, given any) {
	v := newValue(given)
	d := descriptor{kind: v.kind, description: row.Description, readOnly: true}
	if row.Unit != "" {
		d.description += " Unit: " + row.Unit + "."
	}
	switch r := row.Range; {
	case row.Choices != nil:
		d.constraints = "one of " + strings.Join(row.Choices, ", ")
	case r != config.Range{}:
		d.constraints = "in " + r.String()
		if r.OpenMin || r.OpenMax || math.IsInf(r.Max-r.Min, 0) {
			break // the ranges of ROS are closed
		}
		switch v.kind {
		case typeDouble:
			d.realRange = [][3]float64{{r.Min, r.Max}}
		case typeInteger:
			d.integerRange = [][3]int64{{int64(r.Min), int64(r.Max), 1}}
		}
	}
	all[row.Name] = parameter{v, d}
}

func (all parameters) refuse(name string) Outcome {
	if _, ok := all[name]; !ok {
		return Outcome{Message: "there is no parameter " + name}
	}
	return Outcome{Message: name + " is read-only: start the node again with the new value"}
}

func (all parameters) list(in *listRequest, out *listResponse) {
	for name := range all {
		shallow := func(rest string) bool { return in.depth == 0 || uint64(strings.Count(rest, ".")) < in.depth }
		under := func(prefix string) bool {
			rest, ok := strings.CutPrefix(name, prefix+".")
			return name == prefix || ok && shallow(rest)
		}
		if len(in.prefixes) == 0 && shallow(name) || slices.ContainsFunc(in.prefixes, under) {
			out.names = append(out.names, name)
			if dot := strings.LastIndex(name, "."); dot >= 0 {
				out.prefixes = append(out.prefixes, name[:dot])
			}
		}
	}
	slices.Sort(out.names)
	slices.Sort(out.prefixes)
	out.prefixes = slices.Compact(out.prefixes)
}
