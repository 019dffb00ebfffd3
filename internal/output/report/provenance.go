package report

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

func longDate(d market.Date) string { return d.Time().Format("2 January 2006") }

func moment(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }

func (v runView) provenance() section {
	run := v.Run
	var f facts
	f.add("Run", text(run.ID))
	f.add("Manifest, SHA-256", hash(run.Hash))
	f.add("Started", text(moment(run.Started)))
	f.add("User", text(run.User))
	f.add("Rerun of", v.toRun(run.RerunOf))
	f.add("Reason", text(run.Reason))
	for _, a := range v.Approvals {
		f.add("Approval", text(a.String()))
	}
	f.add("Seed", text(strconv.FormatUint(run.Seed, 10)))
	f.add("Program", text(fmt.Sprintf("Pannier %s, %s", run.Build.Version, run.Build.Go)))
	f.add("Commit", hash(run.Build.Commit))
	f.add("Build", hash(run.Build.ID))
	f.add("Revisions of method", text(replay.Describe(run.Run)))
	f.add("Machine", text(strings.TrimSpace(fmt.Sprintf("%s %s/%s, %s kernels", run.CPU.Model, run.CPU.OS, run.CPU.Arch, run.CPU.Kernels))))
	var stages []string
	for _, t := range run.Timings {
		stages = append(stages, fmt.Sprintf("%s %.3f s", t.Stage, t.Seconds))
	}
	f.add("Stages", text(strings.Join(stages, ", ")))
	if !v.site {
		f.add("For every row and digit", hash("pannier export "+run.ID+" run.xlsx"))
	}
	if run.Good() {
		f.add("To check it", hash("pannier replay "+run.ID))
	}
	return newSection("provenance", "Provenance", append([]block{f}, inputs(run.Inputs)...)...)
}

func inputs(all []record.Input) []block {
	t := newTable("", "Kind", "Symbol", "Source", "Name", ">Bytes", "SHA-256 starts")
	for _, in := range all {
		name := prose(cmp.Or(in.Name, in.Error))
		if in.Name != "" && in.Error != "" {
			name.Text += ": " + in.Error
		}
		t.row(text(string(in.Kind)), text(in.Symbol), text(in.Source), name, countIfAny(int(in.Size)), hash(fmt.Sprintf("%.16s", in.Hash)))
	}
	return []block{folded{plural(len(all), "stored input"), t.only(0, mostRows)}, cutShort(mostRows, len(all), "inputs", "pannier show --json lists them.")}
}
