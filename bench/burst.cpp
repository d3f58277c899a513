// Frame in to frame out, for cache hits. One iteration is one query.
#include <cstdio>
#include <cstdlib>
#include <memory>

#include <benchmark/benchmark.h>

extern "C" {
#include "burst_rig.h"
}

namespace
{

constexpr int checked_bursts = 1000; // before the clock starts; the last timed one is checked too

bool warm_up(rw_rig_t *rig)
{
	for (int i = 0; i < checked_bursts; i++) {
		rw_rig_run_burst(rig);
		if (!rw_rig_replies_are_right(rig)) {
			return false;
		}
	}
	return true;
}

bool measure(benchmark::State &state)
{
	const std::unique_ptr<rw_rig_t, void (*)(rw_rig_t *)> rig(rw_rig_new(state.range(0)),
								  rw_rig_free);
	if (!rig || !warm_up(rig.get())) {
		return false;
	}
	const size_t burst = rw_rig_run_burst(rig.get());
	while (state.KeepRunningBatch(static_cast<benchmark::IterationCount>(burst))) {
		rw_rig_run_burst(rig.get());
	}
	state.SetItemsProcessed(state.iterations());
	return rw_rig_replies_are_right(rig.get());
}

void cached_query(benchmark::State &state)
{
	if (!measure(state)) {
		std::fputs("a name was not cached, or a reply was wrong\n", stderr);
		std::exit(EXIT_FAILURE);
	}
}

} // namespace

// NOLINTNEXTLINE(cert-err58-cpp): this is how the library registers a case
BENCHMARK(cached_query)->ArgName("names")->Arg(10000)->Arg(1000000);
BENCHMARK_MAIN();
