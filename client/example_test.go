package client_test

import (
	"context"
	"log"

	"github.com/cafd/cafd/api"
	"github.com/cafd/cafd/client"
)

func ExampleClient_Join() {
	ctx := context.Background()
	lease, err := new(client.Client).Join(ctx, api.Request{Name: "my radio"})
	if err != nil {
		log.Print(err)
		return
	}
	defer lease.Close()
	for {
		update, err := lease.Next(ctx)
		if err != nil {
			log.Print(err) // dropped or expired
			return
		}
		// Retune here, and ask lease.Usable before each burst.
		log.Print(update.Segments)
	}
}
