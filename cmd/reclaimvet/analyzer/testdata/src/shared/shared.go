package shared

import (
	"sync"

	. "stack"
)

func withStarter(h *Handle) {
	go Push(h) // want `shares a handle with its starter, which uses it at line 11; borrow another`
	Push(h)
}

func releasedMeanwhile() {
	h := Domain.Handle()
	defer h.Release()
	go func() { Push(h) }() // want `with its starter`
}

func workers(jobs chan int) {
	h := Domain.Handle()
	defer h.Release()
	var wg sync.WaitGroup
	for range 4 {
		wg.Add(1)
		go func() { // want `shares a handle with one that was started before`
			defer wg.Done()
			for range jobs {
				Push(h)
			}
		}()
	}
	wg.Wait()
}

func throughView(h *Handle, wg *sync.WaitGroup) {
	view := Map.On(h)
	wg.Go(func() { view.Store(1, Node{}) })
	wg.Go(func() { view.Store(2, Node{}) }) // want `started before`
}

func oneEach(wg *sync.WaitGroup) {
	for range 4 {
		h := Domain.Handle()
		Push(h)
		wg.Go(func() {
			defer h.Release()
			Push(h)
		})
	}
}

func passedOn() { go Finish(Domain.Handle()) }

func inTurn(done chan bool) {
	h := Domain.Handle()
	defer h.Release()
	var wg sync.WaitGroup
	defer wg.Wait()
	for range 4 {
		go func() {
			Push(h)
			done <- true
		}()
		<-done
	}
	wg.Go(func() { Push(h) })
}

func locked(h *Handle, mu *sync.Mutex) {
	for range 4 {
		go func() {
			mu.Lock()
			defer mu.Unlock()
			Push(h)
		}()
	}
}

func waitsForItsTurn(h *Handle, start chan bool) {
	go func() {
		<-start
		Push(h)
	}()
	Push(h)
	close(start)
}

func sectionsMayPass() {
	s := Group.Enter()
	go s.Leave()
}
