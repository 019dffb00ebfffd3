package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Small trades make much garbage beside a small live heap, so the collector would run every few
// milliseconds and hold the cores back. leastHeadroom is the garbage that may gather between collections.
const leastHeadroom = 96 << 20

// spaceOutCollections sets the collector's pace now and after each collection, unless the user has set it.
func spaceOutCollections() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(collectionPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*byte), func(struct{}) { spaceOutCollections() }, struct{}{})
}

// A very large heap is mostly columns of numbers, which cost little to collect. So it may
// gather mostHeadroom of garbage, or leastPercent of itself if that is more, and not Go's usual 100%.
const mostHeadroom, leastPercent = 256 << 20, 25

func collectionPercent(live uint64) int {
	const leastHeap = 4 << 20 // Go's own, which it scales by the percentage too
	live = max(live, leastHeap)
	return int(max(leastPercent, 100*min(max(live, leastHeadroom), mostHeadroom)/live))
}
