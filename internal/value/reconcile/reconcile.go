// Package reconcile checks a day's inputs against each other, and against what earlier runs saw, before any is used.
package reconcile
