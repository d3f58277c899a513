// The cases of docs/benchmarks.md. The work is in C rigs, so that one file pays for C++.
#include <cstdio>
#include <cstdlib>
#include <memory>

#include <benchmark/benchmark.h>

extern "C" {
#include "burst_rig.h"
#include "stage_rig.h"
#include "upstream_rig.h"
}

namespace
{

constexpr int checked_bursts = 1000; // before the clock starts; the last timed one is checked too
// Left to itself, the library would fill a large cache again for each trial of a count.
constexpr benchmark::IterationCount queries = 4 << 20;

template <typename Rig> using owned = std::unique_ptr<Rig, void (*)(Rig *)>;

void require(bool is_right)
{
	if (!is_right) {
		std::fputs("a case could not be set up, or its result was wrong\n", stderr);
		std::exit(EXIT_FAILURE);
	}
}

owned<rw_rig_t> new_rig(rw_rig_load_t load, size_t names, bool dnssec_ok = false)
{
	owned<rw_rig_t> rig(rw_rig_new(load, names, dnssec_ok), rw_rig_free);
	require(rig != nullptr);
	for (int i = 0; i < checked_bursts; i++) {
		rw_rig_run_burst(rig.get());
		require(rw_rig_replies_are_right(rig.get()));
	}
	return rig;
}

void run_bursts(benchmark::State &state, rw_rig_t *rig)
{
	const size_t burst = rw_rig_run_burst(rig);
	while (state.KeepRunningBatch(static_cast<benchmark::IterationCount>(burst))) {
		rw_rig_run_burst(rig);
	}
	state.SetItemsProcessed(state.iterations());
	require(rw_rig_replies_are_right(rig));
}

void cached_query(benchmark::State &state)
{
	run_bursts(state, new_rig(RW_RIG_CACHED_ADDRESS, state.range(0)).get());
}

void cached_query_under_writer(benchmark::State &state)
{
	const auto rig = new_rig(RW_RIG_CACHED_ADDRESS, state.range(0));
	require(rw_rig_age_cache(rig.get()) && rw_rig_start_writer(rig.get(), state.range(1)));
	run_bursts(state, rig.get());
	const size_t writes = rw_rig_stop_companion(rig.get());
	require(writes > 0 || state.range(1) == 0);
	state.counters["writes"] = {static_cast<double>(writes), benchmark::Counter::kIsRate};
}

void cached_query_on_two_loops(benchmark::State &state)
{
	const auto rig = new_rig(RW_RIG_CACHED_ADDRESS, state.range(0));
	require(rw_rig_start_second_loop(rig.get()));
	run_bursts(state, rig.get());
	const auto others = static_cast<int64_t>(rw_rig_stop_companion(rig.get()));
	require(others > 0);
	state.SetItemsProcessed(state.iterations() + others);
}

void cached_query_in_stub_zones(benchmark::State &state)
{
	const auto rig = new_rig(RW_RIG_CACHED_ADDRESS, state.range(0));
	require(rw_rig_set_stub_zones(rig.get(), state.range(1)));
	run_bursts(state, rig.get());
}

void cached_query_under_policy(benchmark::State &state)
{
	const auto rig = new_rig(RW_RIG_CACHED_ADDRESS, state.range(0));
	require(rw_rig_set_policy(rig.get(), state.range(1)));
	run_bursts(state, rig.get());
}

void cached_denial(benchmark::State &state)
{
	run_bursts(state, new_rig(RW_RIG_CACHED_DENIAL, state.range(0), state.range(1) != 0).get());
}

void junk_query(benchmark::State &state)
{
	run_bursts(state, new_rig(RW_RIG_JUNK, state.range(0), state.range(1) != 0).get());
}

template <typename Rig> void repeat(benchmark::State &state, Rig *rig, bool (*step)(Rig *))
{
	require(rig != nullptr);
	while (state.KeepRunning()) {
		require(step(rig));
	}
}

void stage(benchmark::State &state, bool (*step)(rw_stage_rig_t *))
{
	const owned<rw_stage_rig_t> rig(rw_stage_rig_new(), rw_stage_rig_free);
	repeat(state, rig.get(), step);
}

void upstream(benchmark::State &state, bool (*step)(rw_upstream_rig_t *))
{
	// Made once, as an RSA key takes long to find.
	static const owned<rw_upstream_rig_t> rig(rw_upstream_rig_new(), rw_upstream_rig_free);
	repeat(state, rig.get(), step);
}

} // namespace

#define BURSTS(function) BENCHMARK(function)->Iterations(queries)->UseRealTime()

// NOLINTBEGIN(cert-err58-cpp): this is how the library registers a case
BENCHMARK_CAPTURE(stage, read_frame, rw_stage_read_frame);
BENCHMARK_CAPTURE(stage, parse, rw_stage_parse);
BENCHMARK_CAPTURE(stage, hash, rw_stage_hash);
BENCHMARK_CAPTURE(stage, look_up, rw_stage_look_up);
BENCHMARK_CAPTURE(stage, reply, rw_stage_reply);
BENCHMARK_CAPTURE(stage, write_frame, rw_stage_write_frame);
BENCHMARK_CAPTURE(stage, checksum_short, rw_stage_checksum_short);
BENCHMARK_CAPTURE(stage, checksum_long, rw_stage_checksum_long);

BURSTS(cached_query)->ArgName("names")->ArgsProduct({{10000, 200000, 1000000, 10000000}});
BURSTS(cached_query_under_writer)
	->ArgNames({"names", "writes"})
	->ArgsProduct({{1000000}, {0, 100000}});
BURSTS(cached_query_on_two_loops)->ArgName("names")->Arg(1000000);
BURSTS(cached_query_in_stub_zones)->ArgNames({"names", "zones"})->Args({10000, 100000});
BURSTS(cached_query_under_policy)
	->ArgNames({"names", "rules"})
	->ArgsProduct({{10000, 1000000}, {1000000}});
BURSTS(cached_denial)->ArgNames({"names", "do"})->ArgsProduct({{10000}, {0, 1}});
BURSTS(junk_query)->ArgNames({"names", "do"})->ArgsProduct({{1000000}, {0, 1}});

BENCHMARK_CAPTURE(upstream, parse_referral, rw_upstream_parse_referral);
BENCHMARK_CAPTURE(upstream, verify_rsa, rw_upstream_verify_rsa);
BENCHMARK_CAPTURE(upstream, verify_ecdsa, rw_upstream_verify_ecdsa);
BENCHMARK_CAPTURE(upstream, prove_no_name, rw_upstream_prove_no_name);
// NOLINTEND(cert-err58-cpp)
BENCHMARK_MAIN();
