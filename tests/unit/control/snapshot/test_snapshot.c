#include "messages.h"

#include <unistd.h>
#include <zlib.h>

#include "rootward/file.h"
#include "rootward/rcu.h"
#include "rootward/resolver.h"
#include "rootward/snapshot.h"
#include "version1.h"

#define SAVED_AT 1800000000
#define NOW 5000

typedef struct rig {
	char path[32];
	rw_terms_t terms;
	rw_snapshot_t snapshot;
	rw_snapshot_tally_t tally;
	rw_error_t error;
} rig_t;

static int set_up(void **state)
{
	rig_t *rig = *state = malloc(sizeof(*rig));
	assert_non_null(rig);
	*rig = (rig_t){.path = "/dev/shm/snapshot-XXXXXX", .terms = rw_terms_make()};
	close(mkstemp(rig->path));
	rig->terms.max_ttl = 86400;
	rw_addr_t addr;
	assert_true(rw_addr_parse(&addr, "192.0.2.1", 53));
	const rw_zone_t zone = {
		.name = TEST_NAME("b"), .kind = RW_ZONE_STUB, .addrs = &addr, .addr_count = 1};
	rw_terms_add_zone(&rig->terms, &zone);
	rig->snapshot = (rw_snapshot_t){
		.path = rig->path, .terms = &rig->terms, .moment = {SAVED_AT + 20, NOW, 8}};
	rw_rcu_register();
	return 0;
}

static int tear_down(void **state)
{
	rig_t *rig = *state;
	rw_rcu_unregister();
	unlink(rig->path);
	rw_cache_free(rig->snapshot.cache);
	rw_terms_clear(&rig->terms);
	free(rig);
	return 0;
}

/* Into a new cache. NULL loads the file as it is. */
static bool load(rig_t *rig, const uint8_t *bytes, size_t size)
{
	assert_true(bytes == NULL ||
		    rw_file_write_atomic(rig->path, bytes, size, 0600, &rig->error));
	rw_cache_free(rig->snapshot.cache);
	rig->snapshot.cache = rw_cache_new(512 << 10, &rig->error);
	return rw_snapshot_load(&rig->snapshot, &rig->tally, &rig->error);
}

static rw_item_t find(const rig_t *rig, rw_kind_t kind, const char *name, uint16_t type)
{
	const rw_key_t key = rw_key_make(kind, TEST_NAME(name), strlen(name) + 2, type);
	rw_item_t item;
	assert_true(rw_cache_find(rig->snapshot.cache, &key, &item));
	return item;
}

static void check_entries(const rig_t *rig, uint32_t age)
{
	rw_item_t item = find(rig, RW_KIND_ANSWER, "a", RW_TYPE_A);
	assert_int_equal(item.stored, NOW - age);
	assert_int_equal(item.expires, NOW - age + 300);
	assert_int_equal(rw_packed_security(item.value), RW_SECURE);
	assert_memory_equal(item.value + item.size - 4, "\xc0\0\2\7", 4);

	item = find(rig, RW_KIND_DELEGATION, "c", RW_SIDE_PARENT);
	rw_arena_t arena = rw_arena_make(1 << 20);
	const rw_records_t records = rw_delegation_unpack(&arena, &item, 0);
	assert_int_equal(records.count, 1);
	assert_memory_equal(records.items[0].rdata, "\1n\1c", 5);
	rw_arena_clear(&arena);
}

static void version_1_loads_and_is_saved_again(void **state)
{
	rig_t *rig = *state;
	assert_true(load(rig, version1, sizeof(version1)));
	check_entries(rig, 31);
	assert_true(rw_snapshot_save(&rig->snapshot, &rig->tally, &rig->error));
	assert_true(load(rig, NULL, 0));
	check_entries(rig, 32);
}

static void a_clock_set_back_extends_nothing(void **state)
{
	rig_t *rig = *state;
	rig->snapshot.moment.boot = 7;
	assert_true(load(rig, version1, sizeof(version1)));
	assert_int_equal(rig->tally.expired, 2);
	rig->snapshot.moment = (rw_moment_t){SAVED_AT - 1, NOW, 8};
	assert_false(load(rig, NULL, 0));
	assert_int_equal(rig->tally.kept, 0);
}

static void every_cut_and_every_flip_is_noticed(void **state)
{
	for (size_t at = 0; at < sizeof(version1); at++) {
		uint8_t bytes[sizeof(version1)];
		memcpy(bytes, version1, sizeof(bytes));
		assert_false(load(*state, bytes, at));
		bytes[at] ^= 4;
		assert_false(load(*state, bytes, sizeof(bytes)));
	}
}

static bool check_packed(void *context, const rw_key_t *key, const rw_item_t *item)
{
	(void)context;
	if (key->kind != RW_KIND_DELEGATION) {
		uint8_t wire[RW_MESSAGE_MAX];
		rw_message_t message;
		assert_int_equal(rw_packed_size(item->value), item->size);
		size_t size = rw_packed_to_message(item->value, key->name, key->type, 0, wire);
		assert_null(rw_message_parse(&message, wire, size));
	}
	return false;
}

static void damage_under_a_good_checksum_gives_sound_entries(void **state)
{
	enum { BLOCK_AT = 24, BLOCK_SIZE = sizeof(version1) - BLOCK_AT - 8 };
	rig_t *rig = *state;
	uint64_t seed = 1;
	size_t malformed = 0;
	for (int round = 0; round < 2000; round++) {
		uint8_t bytes[sizeof(version1)];
		memcpy(bytes, version1, sizeof(bytes));
		test_mutate(&seed, bytes + BLOCK_AT, BLOCK_SIZE);
		rw_write32(bytes + BLOCK_AT - 4, (uint32_t)crc32(0, bytes + BLOCK_AT, BLOCK_SIZE));
		load(rig, bytes, sizeof(bytes));
		malformed += rig->tally.malformed;
		rw_cache_sweep(rig->snapshot.cache, check_packed, NULL);
	}
	assert_true(malformed > 100);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(version_1_loads_and_is_saved_again),
		TEST(a_clock_set_back_extends_nothing),
		TEST(every_cut_and_every_flip_is_noticed),
		TEST(damage_under_a_good_checksum_gives_sound_entries),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
