#include "unit.h"

#include <pthread.h>
#include <stdlib.h>

#include "index.h"
#include "rootward/answer.h"
#include "rootward/rcu.h"

#define MIB ((size_t)1 << 20)
#define SMALLEST (MIB / 2)

enum { NAME_SIZE = 30, ADDRESS_SIZE = 40, BYTES_PER_GRACE = 4000 };

static rw_cache_t *make(size_t size)
{
	rw_error_t error;
	rw_cache_t *cache = rw_cache_new(size, &error);
	assert_non_null(cache);
	return cache;
}

static rw_cache_stats_t stats_of(const rw_cache_t *cache)
{
	rw_cache_stats_t stats;
	rw_cache_read_stats(cache, &stats);
	return stats;
}

/* Neighbouring numbers differ only in kind or type. */
static rw_key_t key_of(uint32_t number, uint8_t name[NAME_SIZE])
{
	memset(name, 'x', NAME_SIZE);
	rw_write32(name + 1, number / 4);
	return rw_key_make(number % 2, name, NAME_SIZE, number / 2 % 2);
}

static uint8_t value_byte(uint32_t number, uint32_t version, size_t at)
{
	return (uint8_t)(number * 31 + version * 7 + at);
}

static bool try_put(rw_cache_t *cache, uint32_t number, uint32_t version, uint32_t size)
{
	uint8_t name[NAME_SIZE], value[RW_PACKED_MAX];
	for (size_t i = 0; i < size; i++) {
		value[i] = value_byte(number, version, i);
	}
	rw_key_t key = key_of(number, name);
	return rw_cache_put(cache, &key, &(rw_item_t){value, size, version, number});
}

/* Grace periods keep pace with the puts, however busy the machine is. */
static void put(rw_cache_t *cache, uint32_t number, uint32_t version, uint32_t size)
{
	static size_t bytes;
	bytes += NAME_SIZE + size;
	if (bytes > BYTES_PER_GRACE) {
		rw_rcu_barrier();
		bytes = 0;
	}
	assert_true(try_put(cache, number, version, size));
}

static void put_range(rw_cache_t *cache, uint32_t first, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		put(cache, first + i, 0, ADDRESS_SIZE);
	}
}

static bool find(const rw_cache_t *cache, uint32_t number, rw_item_t *item)
{
	uint8_t name[NAME_SIZE];
	rw_key_t key = key_of(number, name);
	rw_cache_prefetch_bucket(cache, key.hash);
	return rw_cache_find_guessed(cache, &key, rw_cache_prefetch_entry(cache, key.hash), item);
}

static uint32_t find_range(const rw_cache_t *cache, uint32_t first, uint32_t count)
{
	uint32_t found = 0;
	for (uint32_t i = 0; i < count; i++) {
		rw_item_t item;
		found += find(cache, first + i, &item);
	}
	return found;
}

static bool is_intact(const rw_item_t *item, uint32_t number)
{
	bool intact = item->expires == number;
	for (size_t i = 0; i < item->size; i++) {
		intact &= item->value[i] == value_byte(number, item->stored, i);
	}
	return intact;
}

static bool count_entry(void *context, const rw_key_t *key, const rw_item_t *item)
{
	(void)key;
	*(size_t *)context += is_intact(item, item->expires);
	return false;
}

/* Without `evicts` the live entries fit, and none may be lost however often they are replaced. */
static void run_model(size_t cache_size, uint32_t keys, uint32_t size_bound, uint32_t steps,
		      bool evicts)
{
	rw_cache_t *cache = make(cache_size);
	rw_item_t *model = calloc(keys, sizeof(*model)), item;
	uint64_t seed = keys;
	for (uint32_t step = 1; step <= steps; step++) {
		uint32_t number = test_random_below(&seed, keys);
		uint32_t action = test_random_below(&seed, 16);
		if (action < 7) {
			model[number].stored = step;
			model[number].size = test_random_below(&seed, size_bound);
			put(cache, number, step, model[number].size);
		} else if (action == 7) {
			uint8_t name[NAME_SIZE];
			rw_key_t key = key_of(number, name);
			rw_cache_remove(cache, &key);
			model[number].stored = 0;
		} else if (find(cache, number, &item)) {
			assert_int_equal(item.stored, model[number].stored);
			assert_int_equal(item.size, model[number].size);
			assert_true(is_intact(&item, number));
		} else {
			assert_true(evicts || model[number].stored == 0);
		}
	}
	size_t visited = 0;
	rw_cache_sweep(cache, count_entry, &visited);
	assert_int_equal(visited, stats_of(cache).entries);
	assert_int_equal(visited, find_range(cache, 0, keys));
	assert_int_equal(stats_of(cache).evictions > 0, evicts);
	free(model);
	rw_cache_free(cache);
}

static void agrees_with_a_plain_model(void **state)
{
	(void)state;
	run_model(SMALLEST, 2000, 160, 300000, false);
	run_model(SMALLEST, 20000, 16, 300000, true);
	run_model(MIB, 3000, 2000, 100000, true);
	run_model(8 * MIB, 400, RW_PACKED_MAX + 1, 4000, true);
}

static void a_real_address_answer_is_no_larger_than_assumed(void **state)
{
	(void)state;
	const uint8_t name[] = "\3www\7example", address[] = {192, 0, 2, 1};
	rw_record_t record = {name, address, 300, RW_TYPE_A, sizeof(address)};
	rw_answer_t answer = {
		.qname = name, .qtype = RW_TYPE_A, .answer = &record, .answer_count = 1};
	uint8_t packed[RW_UDP_CLASSIC];
	assert_in_range(rw_answer_pack(&answer, packed, sizeof(packed)), 1, ADDRESS_SIZE);
}

static void holds(size_t configured, uint32_t answers)
{
	rw_cache_t *cache = make(configured - configured / 16);
	put_range(cache, 0, answers);
	assert_int_equal(find_range(cache, 0, answers), answers);
	rw_cache_free(cache);
}

static void meets_the_memory_targets(void **state)
{
	(void)state;
	holds(32 * MIB, 250000);
	holds(128 * MIB, 1000000);
}

static void a_scan_leaves_popular_entries(void **state)
{
	(void)state;
	enum { POPULAR = 20000, ONE_OFF = 10 * (4 << 20) / (NAME_SIZE + ADDRESS_SIZE) };
	rw_cache_t *cache = make(4 * MIB);
	for (uint32_t i = 0; i < POPULAR; i++) {
		put_range(cache, i, 1);
		assert_int_equal(find_range(cache, i, 1), 1);
		put_range(cache, POPULAR + i, 1);
	}
	put_range(cache, 2 * POPULAR, ONE_OFF / 2);
	put_range(cache, 0, POPULAR / 4); /* refreshed, and not asked for again */
	put_range(cache, 2 * POPULAR + ONE_OFF, ONE_OFF / 2);
	assert_int_equal(find_range(cache, 0, POPULAR), POPULAR);
	rw_cache_free(cache);
}

static void a_key_that_returns_soon_skips_probation(void **state)
{
	(void)state;
	enum { RETURNING = 500 };
	rw_cache_t *cache = make(MIB);
	uint32_t next = 0;
	while (stats_of(cache).evictions < RETURNING) {
		put_range(cache, next++, 1);
	}
	assert_int_equal(find_range(cache, 0, RETURNING), 0);
	put_range(cache, 0, RETURNING);
	put_range(cache, next, 5 * next);
	assert_true(find_range(cache, 0, RETURNING) > RETURNING * 8 / 10);
	rw_cache_free(cache);
}

static void makes_room_when_every_entry_is_used(void **state)
{
	(void)state;
	rw_cache_t *cache = make(SMALLEST);
	for (uint32_t i = 0; i < 50000; i++) {
		put_range(cache, i, 1);
		assert_int_equal(find_range(cache, i, 1), 1);
	}
	rw_cache_free(cache);
}

/* This thread is the stuck reader: it reports no quiescent state. */
static void a_stuck_reader_costs_puts_and_keeps_its_item(void **state)
{
	(void)state;
	rw_cache_t *cache = make(SMALLEST);
	rw_item_t held;
	put(cache, 0, 1, ADDRESS_SIZE);
	assert_true(find(cache, 0, &held));
	for (uint32_t i = 0; i < 50000; i++) {
		try_put(cache, i, 2, ADDRESS_SIZE);
	}
	assert_true(is_intact(&held, 0));
	assert_int_equal(held.stored, 1);
	rw_cache_stats_t stats = stats_of(cache);
	assert_true(stats.refusals > 0 && stats.retired_bytes > 0);
	assert_true(stats.used_bytes + stats.retired_bytes < SMALLEST);
	rw_rcu_barrier();
	put_range(cache, 50000, 50000);
	rw_cache_free(cache);
}

static void refuses_what_cannot_fit(void **state)
{
	(void)state;
	rw_error_t error;
	assert_null(rw_cache_new(SMALLEST - 1, &error));
	rw_cache_t *cache = make(SMALLEST);
	put_range(cache, 0, 1);
	assert_false(try_put(cache, 0, 1, RW_PACKED_MAX));
	assert_int_equal(find_range(cache, 0, 1), 0);
	assert_int_equal(stats_of(cache).refusals, 1);
	rw_cache_free(cache);
}

static void an_entry_is_claimed_once_even_if_it_moves(void **state)
{
	(void)state;
	rw_cache_t *cache = make(SMALLEST);
	rw_item_t item, moved;
	for (uint32_t round = 0; round < 2; round++) {
		put_range(cache, 0, 1);
		assert_true(find(cache, 0, &item));
		assert_true(rw_cache_claim(cache, &item));
		assert_false(rw_cache_claim(cache, &item));
		put_range(cache, 1 + round * 10000, 10000);
		assert_true(find(cache, 0, &moved));
		assert_true(round > 0 || moved.value != item.value);
		assert_false(rw_cache_claim(cache, &moved));
	}
	rw_cache_free(cache);
}

static void vector_and_portable_matches_agree(void **state)
{
	(void)state;
	uint64_t seed = 1;
	for (unsigned round = 0; round < 10000; round++) {
		rw_bucket_t bucket;
		for (size_t i = 0; i < sizeof(bucket); i++) {
			((uint8_t *)&bucket)[i] = (uint8_t)(test_random(&seed) & 0x83);
		}
		uint16_t tag = (uint16_t)(test_random(&seed) & 0x8380);
		assert_int_equal(rw_bucket_match(&bucket, tag),
				 rw_bucket_match_portable(&bucket, tag));
	}
}

enum { STEADY_KEYS = 1000, CHURN_KEYS = 30000, WRITES = 60000 };

typedef struct party {
	pthread_t thread;
	rw_cache_t *cache;
	uint64_t seed;
	size_t faults;
	bool stop;
} party_t;

static void *run_reader(void *argument)
{
	party_t *party = argument;
	rw_rcu_register();
	while (!__atomic_load_n(&party->stop, __ATOMIC_RELAXED)) {
		uint32_t number = test_random_below(&party->seed, STEADY_KEYS);
		rw_item_t item;
		party->faults += find(party->cache, number, &item) && !is_intact(&item, number);
		rw_rcu_quiescent();
	}
	rw_rcu_unregister();
	return NULL;
}

static bool drop_some(void *context, const rw_key_t *key, const rw_item_t *item)
{
	(void)key;
	party_t *party = context;
	party->faults += !is_intact(item, item->expires);
	return test_random_below(&party->seed, 1000) == 0;
}

static void *run_sweeper(void *argument)
{
	party_t *party = argument;
	rw_rcu_register();
	while (!__atomic_load_n(&party->stop, __ATOMIC_RELAXED)) {
		rw_cache_sweep(party->cache, drop_some, party);
	}
	rw_rcu_unregister();
	return NULL;
}

static void *run_writer(void *argument)
{
	party_t *party = argument;
	for (uint32_t i = 0; i < WRITES; i++) {
		uint32_t number = test_random_below(&party->seed, i % 4 ? CHURN_KEYS : STEADY_KEYS);
		if (!try_put(party->cache, number, i, test_random_below(&party->seed, 100))) {
			rw_rcu_barrier();
		}
	}
	return NULL;
}

static void readers_never_see_a_torn_entry(void **state)
{
	(void)state;
	void *(*const roles[])(void *) = {run_writer, run_writer, run_reader, run_sweeper};
	party_t parties[RW_COUNT_OF(roles)];
	rw_cache_t *cache = make(2 * MIB);
	rw_rcu_offline();
	for (size_t i = 0; i < RW_COUNT_OF(roles); i++) {
		parties[i] = (party_t){.cache = cache, .seed = i};
		assert_int_equal(pthread_create(&parties[i].thread, NULL, roles[i], &parties[i]),
				 0);
	}
	for (size_t i = 0; i < RW_COUNT_OF(roles); i++) {
		__atomic_store_n(&parties[i].stop, true, __ATOMIC_RELAXED);
		pthread_join(parties[i].thread, NULL);
	}
	rw_rcu_online();
	assert_int_equal(parties[2].faults + parties[3].faults, 0);
	assert_int_equal(find_range(cache, 0, CHURN_KEYS), stats_of(cache).entries);
	rw_cache_free(cache);
}

/* A pattern picks tests: 'readers*' is the one for ThreadSanitizer. */
int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_a_plain_model),
		cmocka_unit_test(a_real_address_answer_is_no_larger_than_assumed),
		cmocka_unit_test(meets_the_memory_targets),
		cmocka_unit_test(a_scan_leaves_popular_entries),
		cmocka_unit_test(a_key_that_returns_soon_skips_probation),
		cmocka_unit_test(makes_room_when_every_entry_is_used),
		cmocka_unit_test(a_stuck_reader_costs_puts_and_keeps_its_item),
		cmocka_unit_test(refuses_what_cannot_fit),
		cmocka_unit_test(an_entry_is_claimed_once_even_if_it_moves),
		cmocka_unit_test(vector_and_portable_matches_agree),
		cmocka_unit_test(readers_never_see_a_torn_entry),
	};
	cmocka_set_test_filter(argc > 1 ? argv[1] : NULL);
	rw_rcu_register();
	int failed = cmocka_run_group_tests(tests, NULL, NULL);
	rw_rcu_unregister();
	return failed;
}
