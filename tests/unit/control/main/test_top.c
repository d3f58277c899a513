#include <stdlib.h>

#include "rootward/sampler.h"
#include "tally.h"
#include "unit.h"

static const uint8_t busy[] = "\4busy", other[] = "\5other";
static const rw_addr_t client = {{192, 0, 2, 1}, 1024, AF_INET};

typedef struct counts {
	uint64_t samples, all, busy;
} counts_t;

static void count(void *context, const rw_sample_t *sample, uint64_t weight)
{
	counts_t *counts = context;
	counts->samples++;
	counts->all += weight;
	counts->busy += rw_name_equal(sample->name, busy) ? weight : 0;
}

/* Every fourth query is for the busy name. */
static counts_t sample_rounds(unsigned rounds, unsigned queries)
{
	rw_sampler_t *sampler = calloc(1, sizeof(*sampler));
	counts_t counts = {0};
	for (unsigned round = 0; round < rounds; round++) {
		for (unsigned i = 0; i < queries; i++) {
			rw_sampler_offer(sampler, i % 4 == 0 ? busy : other, &client);
		}
		rw_sampler_drain(sampler, count, &counts);
	}
	free(sampler);
	return counts;
}

static void low_traffic_is_counted_exactly(void **state)
{
	(void)state;
	counts_t counts = sample_rounds(20, 100);
	assert_int_equal(counts.samples, 2000);
	assert_int_equal(counts.busy, 500);
}

static void heavy_traffic_that_repeats_is_sampled_fairly(void **state)
{
	(void)state;
	counts_t counts = sample_rounds(100, 16384);
	assert_int_equal(counts.all, 1638400);
	assert_in_range(counts.samples, 100 * RW_SAMPLER_SLOTS / 4, 100 * RW_SAMPLER_SLOTS * 3 / 4);
	assert_in_range(counts.busy * 100 / counts.all, 20, 30);
}

static void frequent_keys_outlast_a_flood_of_others(void **state)
{
	(void)state;
	rw_tally_t *tally = calloc(1, sizeof(*tally));
	for (uint32_t key = 0; key < 100000; key++) {
		rw_tally_add(tally, &key, sizeof(key), 1);
		if (key % 100 == 0) {
			rw_tally_add(tally, busy, sizeof(busy), 1);
		}
	}
	rw_tally_rank(tally);
	assert_memory_equal(tally->rows[0].key, busy, sizeof(busy));
	assert_in_range(tally->rows[0].count, 990, 1000);
	assert_int_equal(tally->rows[1].count, 1);
	free(tally);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(low_traffic_is_counted_exactly),
		cmocka_unit_test(heavy_traffic_that_repeats_is_sampled_fairly),
		cmocka_unit_test(frequent_keys_outlast_a_flood_of_others),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
