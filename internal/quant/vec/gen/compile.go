package main

import (
	"fmt"
	"log"
	"slices"
)

// compile writes a kernel as loops over several vectors, over one, and over a part of one.
func (t target) compile(k kernel) {
	base := t.begin(k.name+t.name, k.params, "")
	params := parse(k.params)
	n := t.length(params[0].name)
	scalars := map[string]register{}
	for _, a := range params {
		if !a.slice() {
			scalars[a.name] = register(len(scalars))
			t.broadcastParam(a.name, scalars[a.name])
		}
	}
	if k.keyed() {
		keys := t.length("keys")
		t.label("pass")
		t.decrement(keys)
		t.jump(less, "done")
		scalars["key"] = register(len(scalars))
		t.broadcast(base["keys"], scalars["key"])
	}
	i, p := t.zero(), k.build(t)
	most := k.streams[slices.Index(targets, t)]
	for _, streams := range slices.Compact([]int{most, min(most, 2), 1, 0}) {
		t.loop(i, n, streams*t.lanes, func() {
			c := compiler{target: t, kernel: k.name, base: base, scalars: scalars, masked: streams == 0}
			c.locate(p, i)
			c.run(p, max(streams, 1))
		})
		if streams > 0 {
			t.compare(i, n)
			t.jump(equal, "passed")
		}
	}
	t.label("passed")
	if k.keyed() {
		t.advance(base["keys"], 8)
		t.skipElements(base["dst"], n)
		t.jump(always, "pass")
		t.label("done")
	}
	t.end()
}

// A compiler writes the body of one loop. It issues each step for every stream
// before the next step, and frees a register after its value's last use.
type compiler struct {
	target
	kernel  string
	base    map[string]general
	at      map[string]address // of each slice's first vector in this pass of the loop
	scalars map[string]register
	masked  bool

	free, freeMasks []register
	homes           []map[*value]register // for each stream
	constants       map[uint64]register   // those loaded for this step
	ahead           [][]register          // for each stream, what gatherPairs has loaded for the gathers to come
	open            []string              // the labels that end the rare branches in hand
	step, stream    int
	together        bool // several streams take this step
}

var branches int

// locate finds element i of each slice that p loads or stores.
func (c *compiler) locate(p *program, i general) {
	c.at = map[string]address{}
	for _, v := range p.steps {
		_, found := c.at[v.name]
		if !found && (v.op == opLoad || v.op == opStore) {
			c.at[v.name] = c.element(c.base[v.name], i)
		}
	}
}

func (c *compiler) run(p *program, streams int) {
	pool := func(from, to register) (free []register) {
		for r := from; r < to; r++ {
			if !c.masked || !c.reserved(r) {
				free = append(free, r)
			}
		}
		return free
	}
	c.free = pool(register(len(c.scalars)), register(c.registers))
	c.freeMasks = pool(firstMask+1, firstMask+8) // K0 cannot mask
	c.ahead = make([][]register, streams)
	for range streams {
		c.homes = append(c.homes, map[*value]register{})
	}
	for step := 0; step < len(p.steps); step++ {
		c.together = streams > 1
		if p.steps[step].op != opApart {
			c.issueAll(p, step, 0, streams)
			continue
		}
		c.together = false
		start := step
		for stream := range streams {
			step = start
			for depth := 1; depth > 0; {
				step++
				depth += map[op]int{opApart: 1, opEnd: -1}[p.steps[step].op]
				c.issueAll(p, step, stream, stream+1)
			}
		}
	}
}

// issueAll issues one step for the streams from first up to end.
func (c *compiler) issueAll(p *program, step, first, end int) {
	v := p.steps[step]
	c.step, c.constants = step, map[uint64]register{}
	for c.stream = first; c.stream < end; c.stream++ {
		c.homes[c.stream][v] = c.issue(v)
		c.release(v.args...)
	}
	for _, a := range v.args {
		if r, ok := c.constants[a.bits]; ok && a.op == opConst {
			c.free = append(c.free, r)
			delete(c.constants, a.bits)
		}
	}
}

func (c *compiler) take(pool *[]register) register {
	if len(*pool) == 0 {
		log.Fatalf("%s%s: out of registers: use fewer streams", c.kernel, c.name)
	}
	r := (*pool)[len(*pool)-1]
	*pool = (*pool)[:len(*pool)-1]
	return r
}

// release frees the registers of the values that this step reads last.
func (c *compiler) release(values ...*value) {
	for _, v := range values {
		r, held := c.homes[c.stream][v]
		if !held || v.last != c.step {
			continue
		}
		delete(c.homes[c.stream], v)
		if r >= firstMask {
			c.freeMasks = append(c.freeMasks, r)
		} else {
			c.free = append(c.free, r)
		}
	}
}

func (c *compiler) register(v *value) register {
	switch v.op {
	case opScalar:
		return c.scalars[v.name]
	case opConst:
		if _, ok := c.constants[v.bits]; !ok {
			c.constants[v.bits] = c.take(&c.free)
			c.broadcastConstant(v.bits, c.constants[v.bits])
		}
		return c.constants[v.bits]
	}
	return c.homes[c.stream][v]
}

func (c *compiler) dies(v *value) bool { return !v.fixed() && v.last == c.step }

// overwrite returns a register that holds v and may be changed.
func (c *compiler) overwrite(v *value) register {
	if c.dies(v) {
		r := c.register(v)
		delete(c.homes[c.stream], v)
		return r
	}
	r := c.take(&c.free)
	if v.op == opConst {
		c.broadcastConstant(v.bits, r)
	} else {
		c.move(c.register(v), r)
	}
	return r
}

// result frees the operands of v that die here, and returns a register for v.
func (c *compiler) result(v *value) register {
	c.release(v.args...)
	if v.isCondition() && c.wide() {
		return c.take(&c.freeMasks)
	}
	return c.take(&c.free)
}

func (c *compiler) issue(v *value) (to register) {
	switch v.op {
	case opLoad:
		to = c.result(v)
		c.load(c.vector(c.at[v.name], c.stream), to, c.masked)
	case opStore:
		c.store(c.register(v.args[0]), c.vector(c.at[v.name], c.stream), c.masked)
	case opGather:
		to = c.gather(c, v)
	case opApart:
	case opBegin:
		branches++
		label := fmt.Sprint("usual", branches)
		c.open = append(c.open, label)
		c.jumpIfNoLane(c, c.register(v.args[0]), label)
	case opEnd:
		// The branch may be skipped, so the result must be where the usual value is.
		if !c.dies(v.args[1]) {
			log.Fatalf("%s: the usual value of a rare branch is used again", c.kernel)
		}
		to = c.compute(c, v)
		c.label(c.open[len(c.open)-1])
		c.open = c.open[:len(c.open)-1]
	default:
		to = c.compute(c, v)
	}
	return to
}

// A pairLoader loads an element and the next at once.
type pairLoader interface {
	// loadPairs fills two registers for each table, with the pairs of the even lanes and of the odd ones.
	loadPairs(tables []address, index, scratch register, pairs []register)
	// unzip sets firsts to the first element of each pair, and odd to the second.
	unzip(even, odd, firsts register)
}

// gatherPairs does the work of all the gathers that v leads, so that each lane's index is taken from its vector once.
func (c *compiler) gatherPairs(v *value, loader pairLoader) (to register) {
	ahead := &c.ahead[c.stream]
	if v.leads != nil {
		var tables []address
		for _, lead := range v.leads {
			tables = append(tables, address{base: c.base[lead.name], offset: 8 * int(lead.bits)})
			*ahead = append(*ahead, c.take(&c.free), c.take(&c.free))
		}
		scratch := c.take(&c.free)
		loader.loadPairs(tables, c.register(v.args[0]), scratch, *ahead)
		for pair := range slices.Chunk(*ahead, 2) {
			loader.unzip(pair[0], pair[1], scratch)
			pair[0], scratch = scratch, pair[0]
		}
		c.free = append(c.free, scratch)
	}
	to, *ahead = (*ahead)[0], (*ahead)[1:]
	return to
}
