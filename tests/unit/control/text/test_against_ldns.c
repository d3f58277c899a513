/* Real zones give the same records as ldns reads from them, and survive a round trip as text. */
#include <stdbool.h> /* before ldns, which would define a bool of its own */

#include <glob.h>
#include <ldns/ldns.h>
#include <zlib.h>

#include "rootward/text.h"
#include "unit.h"

#define ZONE_SIZE_MAX (4 << 20)
#define ORIGIN "origin.test."

typedef struct peer {
	FILE *file;
	uint32_t ttl;
	ldns_rdf *origin;
	ldns_rdf *previous;
	size_t records;
} peer_t;

static ldns_rr *next_from_ldns(peer_t *peer)
{
	ldns_rr *rr = NULL;
	while (rr == NULL && !feof(peer->file)) {
		ldns_rr_new_frm_fp(&rr, peer->file, &peer->ttl, &peer->origin, &peer->previous);
	}
	return rr;
}

static bool assert_same_data(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	(void)error;
	rw_record_t *original = context;
	assert_true(rw_name_equal(entry->record.owner, original->owner));
	assert_int_equal(entry->record.ttl, original->ttl);
	assert_int_equal(entry->record.type, original->type);
	assert_int_equal(entry->record.size, original->size);
	assert_memory_equal(entry->record.rdata, original->rdata, original->size);
	original->owner = NULL;
	return true;
}

static void assert_round_trip(rw_record_t record)
{
	char *line = rw_record_format(&record);
	rw_text_setup_t setup = {.on_record = assert_same_data, .context = &record};
	rw_error_t error;
	if (!rw_text_read(line, strlen(line), &setup, &error)) {
		fail_msg("%s: %s", line, error.text);
	}
	assert_null(record.owner);
	free(line);
}

static bool compare_record(const rw_text_record_t *entry, void *context, rw_error_t *error)
{
	peer_t *peer = context;
	const rw_record_t *record = &entry->record;
	ldns_rr *rr = next_from_ldns(peer);
	assert_non_null(rr);
	ldns_buffer *rdata = ldns_buffer_new(LDNS_MIN_BUFLEN);
	ldns_rr_rdata2buffer_wire(rdata, rr);
	ldns_dname2canonical(ldns_rr_owner(rr));
	bool same = rw_name_equal(record->owner, ldns_rdf_data(ldns_rr_owner(rr))) &&
		    record->type == ldns_rr_get_type(rr) &&
		    entry->rclass == ldns_rr_get_class(rr) &&
		    record->size == ldns_buffer_position(rdata) &&
		    memcmp(record->rdata, ldns_buffer_begin(rdata), record->size) == 0;
	/* Where none is stated, ldns has a default of its own. */
	bool same_ttl = record->ttl == ldns_rr_ttl(rr) || ldns_rr_ttl(rr) == LDNS_DEFAULT_TTL;
	ldns_buffer_free(rdata);
	ldns_rr_free(rr);
	/* Every record of a small zone, and a sample of a large one. */
	if (peer->records < 200 || peer->records % 101 == 0) {
		assert_round_trip(*record);
	}
	peer->records++;
	return (same && same_ttl) || rw_fail(error, "ldns reads another record");
}

static void compare_zone(const char *path, char *text)
{
	gzFile file = gzopen(path, "r");
	int size = gzread(file, text, ZONE_SIZE_MAX);
	gzclose(file);
	assert_in_range(size, 1, ZONE_SIZE_MAX - 1);

	peer_t peer = {.file = fmemopen(text, size, "r"), .origin = ldns_dname_new_frm_str(ORIGIN)};
	uint8_t origin[RW_NAME_MAX];
	assert_true(rw_name_parse(origin, ORIGIN));
	rw_text_setup_t setup = {origin, LDNS_DEFAULT_TTL, compare_record, &peer};
	rw_error_t error;
	if (!rw_text_read(text, size, &setup, &error)) {
		fail_msg("%s: %s", path, error.text);
	}
	assert_null(next_from_ldns(&peer));
	assert_int_not_equal(peer.records, 0);
	fclose(peer.file);
	ldns_rdf_deep_free(peer.origin);
	ldns_rdf_deep_free(peer.previous);
}

static void test_zones(void **state)
{
	char pattern[1024];
	snprintf(pattern, sizeof(pattern), "%s/data/%s", getenv("RW_SHARED") ?: "",
		 (const char *)*state);
	glob_t found;
	if (glob(pattern, 0, NULL, &found) != 0) {
		print_message("there is no %s\n", pattern);
		skip();
	}
	char *text = test_malloc(ZONE_SIZE_MAX);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		compare_zone(found.gl_pathv[i], text);
	}
	test_free(text);
	globfree(&found);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_prestate(test_zones, "root-zones/*.zone.gz"),
		cmocka_unit_test_prestate(test_zones, "zonemd/*.zone*"),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
