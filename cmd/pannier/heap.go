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

// collectionPercent is Go's usual 100 on a large heap, so that a large run takes no more memory.
func collectionPercent(live uint64) int {
	const leastHeap = 4 << 20 // Go's own, which it scales by the percentage too
	return int(max(100, 100*leastHeadroom/max(live, leastHeap)))
}
