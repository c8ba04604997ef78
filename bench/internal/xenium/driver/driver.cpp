// Runs one benchmark of a container on xenium, and prints its operations and
// nanoseconds. The loops mirror those of the Go package workload, and every
// number that shapes them comes from there, on the command line or by -D.

#include <atomic>
#include <cassert>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include <jemalloc/jemalloc.h>

#include <xenium/chase_work_stealing_deque.hpp>
#include <xenium/harris_michael_list_based_set.hpp>
#include <xenium/michael_scott_queue.hpp>
#include <xenium/ramalhete_queue.hpp>
#include <xenium/reclamation/generic_epoch_based.hpp>
#include <xenium/reclamation/hazard_eras.hpp>
#include <xenium/reclamation/hazard_pointer.hpp>
#include <xenium/reclamation/lock_free_ref_count.hpp>
#include <xenium/reclamation/quiescent_state_based.hpp>
#include <xenium/reclamation/stamp_it.hpp>

namespace {

namespace policy = xenium::policy;
namespace reclamation = xenium::reclamation;
using Clock = std::chrono::steady_clock;
using std::chrono::nanoseconds;

struct Job {
  std::string container;
  uint64_t elements, keys, add_below, remove_below, threads;
  nanoseconds duration;
};

struct Timing {
  uint64_t operations;
  nanoseconds elapsed;
  double per_operation() const { return double(elapsed.count()) / operations; }
};

// Both are 0 for no backoff.
uint64_t min_spins, max_spins;

struct SpinBackoff {
  uint64_t spins = 0;
  __attribute__((noinline)) void operator()() {
    spins = std::min(std::max(2 * spins, min_spins), max_spins);
    for (uint64_t i = 0, sum = 0, count = spins; i < count; i++) {
      sum += i;
      asm volatile("" : "+r"(sum));  // or the loop is optimised away
    }
  }
};

// run calls operate with the thread's index and a fresh draw until the time is up, a region to a batch.
template <class Reclaimer, class Operation>
Timing run(uint64_t threads, nanoseconds duration, Operation operate) {
  alignas(64) std::atomic<bool> begin{false}, stop{false};
  std::atomic<uint64_t> operations{0};
  Clock::time_point start;
  std::random_device seeds;
  std::vector<std::thread> workers;
  for (uint64_t i = 0; i < threads; i++) {
    workers.emplace_back([&, i, operate, seed = uint64_t(seeds()) << 32 | seeds() | 1] {
      while (!begin) std::this_thread::yield();
      uint64_t batches = 0;
      for (uint64_t r = seed; !stop;) {
        if (++batches % CLOCK_EVERY == 0 && Clock::now() - start >= duration) stop = true;
        [[maybe_unused]] typename Reclaimer::region_guard region;
        for (int k = 0; k < BATCH; k++) {
          r ^= r << 13;
          r ^= r >> 7;
          r ^= r << 17;
          operate(i, r);
        }
      }
      operations += batches * BATCH;
    });
  }
  start = Clock::now();
  begin = true;
  for (auto& worker : workers) worker.join();
  return {operations, Clock::now() - start};
}

// The fill has a thread of its own. Were it the main thread, that would stay
// registered and silent, and block all reclamation by quiescent states.
template <class Reclaimer, class Fill, class Operation>
Timing fill_and_time(const Job& job, Fill fill, Operation operate) {
  std::thread([&] {
    for (uint64_t i = 0; i < job.elements; i++) fill(i);
  }).join();
  run<Reclaimer>(job.threads, job.duration / WARM_UP_SHARE, operate);
  return run<Reclaimer>(job.threads, job.duration, operate);
}

// The containers last as long as the process, for the same reason.
template <class Reclaimer, class Backoff>
Timing time_container(const Job& job) {
  using Scheme = policy::reclaimer<Reclaimer>;
  if (job.container == "segments") {
    // It takes only values that are smaller than a pointer, and not 0.
    auto* queue = new xenium::ramalhete_queue<uint32_t, Scheme, policy::backoff<Backoff>>;
    return fill_and_time<Reclaimer>(job, [=](uint64_t i) { queue->push(i | 1); }, [=](uint64_t, uint64_t r) {
      if (uint32_t value; r % ROLLS < ROLLS / 2) {
        queue->push(r | 1);
      } else {
        (void)queue->try_pop(value);
      }
    });
  }
  if (job.container == "deque") {
    // It takes only pointers, and uses no reclaimer: it keeps all its arrays.
    static uint64_t pointee;
    auto* deque = new xenium::chase_work_stealing_deque<uint64_t>;
    return fill_and_time<Reclaimer>(job, [=](uint64_t) { deque->try_push(&pointee); }, [=](uint64_t thread, uint64_t r) {
      if (uint64_t* value; thread > 0) {
        (void)deque->try_steal(value);
      } else if (r % ROLLS < ROLLS / 2) {
        deque->try_push(&pointee);
      } else {
        (void)deque->try_pop(value);
      }
    });
  }
  if (job.container == "queue") {
    auto* queue = new xenium::michael_scott_queue<uint64_t, Scheme, policy::backoff<Backoff>>;
    return fill_and_time<Reclaimer>(job, [=](uint64_t i) { queue->push(i); }, [=](uint64_t, uint64_t r) {
      if (r % ROLLS < ROLLS / 2) {
        queue->push(r);
      } else {
        uint64_t value;
        (void)queue->try_pop(value);
      }
    });
  }
  auto* set = new xenium::harris_michael_list_based_set<uint64_t, Scheme, policy::backoff<Backoff>>;
  return fill_and_time<Reclaimer>(job, [=](uint64_t i) { set->emplace(2 * i); }, [=](uint64_t, uint64_t r) {
    uint64_t key = (r >> 32) * job.keys >> 32;
    if (r % ROLLS >= job.remove_below) {
      set->contains(key);
    } else if (r % ROLLS >= job.add_below) {
      set->erase(key);
    } else {
      set->emplace(key);
    }
  });
}

template <class Reclaimer>
Timing time_scheme(const Job& job) {
  return max_spins ? time_container<Reclaimer, SpinBackoff>(job) : time_container<Reclaimer, xenium::no_backoff>(job);
}

// By default xenium's reference counting shares one free list among all threads.
// A local one is faster. Whether padding is depends on the job, so both run.
template <bool Padded>
using Counted =
    reclamation::lock_free_ref_count<>::with<policy::insert_padding<Padded>, policy::thread_local_free_list_size<1024>>;

Timing time_counted(const Job& job) {
  Timing tight = time_scheme<Counted<false>>(job), padded = time_scheme<Counted<true>>(job);
  return tight.per_operation() < padded.per_operation() ? tight : padded;
}

// The defaults of the others are the paper's: a scan every 100 entries, for DEBRA
// one thread every 20, and for hazards above 100 plus twice the slots.
const std::pair<const char*, Timing (*)(const Job&)> schemes[] = {
    {"stampit", time_scheme<reclamation::stamp_it>},
    {"epoch", time_scheme<reclamation::epoch_based<>>},
    {"newepoch", time_scheme<reclamation::new_epoch_based<>>},
    {"qsbr", time_scheme<reclamation::quiescent_state_based>},
    {"debra", time_scheme<reclamation::debra<>>},
    {"hazard", time_scheme<reclamation::hazard_pointer<>>},
    {"hazardera", time_scheme<reclamation::hazard_eras<>>},
    {"lfrc", time_counted},
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 11) {
    std::fputs("usage: driver SCHEME queue|list|segments|deque ELEMENTS KEYS ADD REMOVE THREADS NANOSECONDS MINSPINS MAXSPINS\n", stderr);
    return 2;
  }
  // A call that only jemalloc has, so that the linker cannot drop the library.
  mallctl("version", nullptr, nullptr, nullptr, 0);
  auto number = [&](int i) -> uint64_t { return std::stoull(argv[i]); };
  Job job{argv[2], number(3), number(4), number(5), number(6), number(7), nanoseconds(number(8))};
  min_spins = number(9);
  max_spins = number(10);
  for (auto [name, measure] : schemes) {
    if (argv[1] == std::string(name)) {
      Timing timing = measure(job);
      std::printf("%llu %lld\n", (unsigned long long)timing.operations, (long long)timing.elapsed.count());
      return 0;
    }
  }
  std::fprintf(stderr, "no scheme %s\n", argv[1]);
  return 2;
}
