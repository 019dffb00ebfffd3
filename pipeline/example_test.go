package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/pipeline"
)

func ExampleRunner() {
	dir := folderFromPannierInit()
	defer os.RemoveAll(dir)

	settings, err := config.Load(filepath.Join(dir, "pannier.yaml"))
	if err != nil {
		fmt.Println(err)
		return
	}
	runner := pipeline.Runner{Settings: settings}
	run, err := runner.Run(context.Background(), settings.Date)
	fmt.Println(run.ID, run.Status, run.Total.Priced, err)

	replayed, err := runner.Replay(context.Background(), run.ID)
	fmt.Println(replayed.Exact, replayed.Stage == "", err)
	// Output:
	// 20260821-1 ok 8 <nil>
	// true true <nil>
}

func folderFromPannierInit() string {
	dir, dirErr := os.MkdirTemp("", "pannier-example-")
	files, err := starter.Synthetic()
	if err := errors.Join(dirErr, err); err != nil {
		log.Fatal(err)
	}
	if err := starter.Write(dir, files); err != nil {
		log.Fatal(err)
	}
	return dir
}
