/* Every signature of a published root zone, from the DS of KSK-2017 down. */
#include "messages.h"

#include <zlib.h>

#include "rootward/text.h"
#include "rootward/verify.h"

#define KSK_2017 ". DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"

enum { ZONE_SIZE_MAX = 8 << 20, NOON_2025_10_31 = 1761912000 };

typedef struct zone {
	rw_arena_t arena;
	rw_records_t records;
} zone_t;

static bool keep(const rw_text_record_t *read, void *context, rw_error_t *error)
{
	zone_t *zone = context;
	rw_records_add(&zone->records, &zone->arena, &read->record);
	return !zone->arena.exhausted || rw_fail(error, "out of memory");
}

/* By owner and type, with each RRset's signatures after it. */
static int compare(const void *left, const void *right)
{
	const rw_record_t *a = left;
	const rw_record_t *b = right;
	int order = rw_name_compare(a->owner, b->owner);
	order = order ?: (rw_record_covers(a) ?: a->type) - (rw_record_covers(b) ?: b->type);
	return order ?: rw_record_covers(a) - rw_record_covers(b);
}

static void load(zone_t *zone)
{
	char path[1024];
	snprintf(path, sizeof(path), "%s/data/root-zones/root-2025103100.zone.gz",
		 getenv("RW_SHARED") ?: "");
	gzFile file = gzopen(path, "r");
	if (file == NULL) {
		print_message("no test data at %s\n", path);
		skip();
	}
	char *text = malloc(ZONE_SIZE_MAX);
	int size = gzread(file, text, ZONE_SIZE_MAX);
	gzclose(file);
	assert_in_range(size, 1, ZONE_SIZE_MAX - 1);
	rw_error_t error;
	rw_text_setup_t setup = {.on_record = keep, .context = zone};
	assert_true(rw_text_read(text, size, &setup, &error));
	free(text);
	qsort(zone->records.items, zone->records.count, sizeof(rw_record_t), compare);
}

static void test_all_signatures(void **state)
{
	(void)state;
	zone_t zone = {.arena = rw_arena_make(SIZE_MAX / 2)};
	load(&zone);
	rw_work_t work = {INT32_MAX, INT32_MAX};
	rw_check_t check = {rw_verifier_new(), &work, NOON_2025_10_31};
	rw_checked_t checked;
	rw_rrset_t set = {0};
	for (size_t at = 0; set.count == 0 || set.records->type != RW_TYPE_DNSKEY;) {
		assert_true(rw_records_next_set(&zone.records, &at, &set));
	}
	test_section_t anchor = {0};
	test_section_add(&anchor, KSK_2017);
	assert_true(rw_verify_keys(&check, &set, &(rw_records_t){anchor.records, 1, 1}, &checked));
	assert_int_equal(rw_key_tag(checked.key), 20326);

	const rw_records_t keys = {set.records, set.count, set.count};
	size_t verified = 0;
	for (size_t at = 0; rw_records_next_set(&zone.records, &at, &set);) {
		verified += rw_verify_rrset(&check, &set, RW_NAME_ROOT, &keys, &checked);
	}
	size_t signatures = 0;
	RW_EACH_RECORD (record, &zone.records) {
		signatures += record->type == RW_TYPE_RRSIG;
	}
	assert_true(signatures > 2000);
	assert_int_equal(verified, signatures);
	print_message("%zu signatures\n", verified);
	test_section_clear(&anchor);
	rw_verifier_free(check.verifier);
	rw_arena_clear(&zone.arena);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(test_all_signatures)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
