// Frame in to frame out, for cache hits and for names under no TLD. One iteration is one query.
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

bool measure(benchmark::State &state, rw_rig_load_t load, bool dnssec_ok, size_t stub_zones)
{
	const std::unique_ptr<rw_rig_t, void (*)(rw_rig_t *)> rig(
		rw_rig_new(load, state.range(0), dnssec_ok), rw_rig_free);
	if (!rig || (stub_zones > 0 && !rw_rig_set_stub_zones(rig.get(), stub_zones)) ||
	    !warm_up(rig.get())) {
		return false;
	}
	const size_t burst = rw_rig_run_burst(rig.get());
	while (state.KeepRunningBatch(static_cast<benchmark::IterationCount>(burst))) {
		rw_rig_run_burst(rig.get());
	}
	state.SetItemsProcessed(state.iterations());
	return rw_rig_replies_are_right(rig.get());
}

void run(benchmark::State &state, rw_rig_load_t load, bool dnssec_ok, size_t stub_zones = 0)
{
	if (!measure(state, load, dnssec_ok, stub_zones)) {
		std::fputs("a name was not cached, or a reply was wrong\n", stderr);
		std::exit(EXIT_FAILURE);
	}
}

void cached_query(benchmark::State &state)
{
	run(state, RW_RIG_CACHED_ADDRESS, false);
}

void cached_query_in_stub_zones(benchmark::State &state)
{
	run(state, RW_RIG_CACHED_ADDRESS, false, state.range(1));
}

void cached_denial(benchmark::State &state)
{
	run(state, RW_RIG_CACHED_DENIAL, state.range(1) != 0);
}

void junk_query(benchmark::State &state)
{
	run(state, RW_RIG_JUNK, state.range(1) != 0);
}

} // namespace

// NOLINTBEGIN(cert-err58-cpp): this is how the library registers a case
BENCHMARK(cached_query)->ArgName("names")->Arg(10000)->Arg(1000000);
BENCHMARK(cached_query_in_stub_zones)->ArgNames({"names", "zones"})->Args({10000, 100000});
BENCHMARK(cached_denial)->ArgNames({"names", "do"})->ArgsProduct({{10000}, {0, 1}});
BENCHMARK(junk_query)->ArgNames({"names", "do"})->ArgsProduct({{1000000}, {0, 1}});
// NOLINTEND(cert-err58-cpp)
BENCHMARK_MAIN();
