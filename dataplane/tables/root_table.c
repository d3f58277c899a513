/* The root table's life, and its answers for clients. */
#include <stdlib.h>

#include "root_layout.h"

static size_t bytes_needed(const rw_record_t *records, size_t count, const rw_root_setup_t *setup)
{
	size_t size = setup->anchor_count * RW_NAME_MAX;
	for (size_t i = 0; i < count; i++) {
		size += rw_name_size(records[i].owner) + records[i].size;
	}
	return size;
}

/* The records of one owner come to share its pointer. Returns where the bytes end. */
static uint8_t *copy_records(rw_root_table_t *table, const rw_record_t *records, uint8_t *at)
{
	const uint8_t *owner = at;
	for (size_t i = 0; i < table->record_count; i++) {
		if (i == 0 || !rw_name_equal(owner, records[i].owner)) {
			owner = at;
			at += rw_name_copy(at, records[i].owner);
		}
		table->records[i] = records[i];
		table->records[i].owner = owner;
		table->records[i].rdata = at;
		if (records[i].size > 0) {
			at = mempcpy(at, records[i].rdata, records[i].size);
		}
	}
	return at;
}

static bool copy_anchors(rw_root_table_t *table, const rw_root_setup_t *setup, uint8_t *at)
{
	for (size_t i = 0; i < setup->anchor_count; i++) {
		if (setup->anchors[i][0] == 0) {
			continue;
		}
		if (table->anchors == NULL) {
			table->anchors = rw_suffix_map_new(setup->anchor_count);
		}
		if (table->anchors == NULL) {
			return false;
		}
		size_t size = rw_name_copy(at, setup->anchors[i]);
		rw_suffix_map_add(table->anchors, at, at);
		at += size;
	}
	return true;
}

static bool fill(rw_root_table_t *table, const rw_record_t *records, size_t count,
		 const rw_root_setup_t *setup)
{
	table->deadline = setup->deadline;
	table->record_count = count;
	table->records = calloc(count, sizeof(*records));
	table->bytes = malloc(bytes_needed(records, count, setup));
	return table->records != NULL && table->bytes != NULL &&
	       copy_anchors(table, setup, copy_records(table, records, table->bytes)) &&
	       rw_root_index(table) && rw_root_pack(table, setup);
}

rw_root_table_t *rw_root_table_new(const rw_record_t *records, size_t count,
				   const rw_root_setup_t *setup, rw_error_t *error)
{
	if (count == 0 || records[0].owner[0] != 0) {
		rw_fail(error, "the zone has no records at the root");
		return NULL;
	}
	rw_root_table_t *table = calloc(1, sizeof(*table));
	if (table == NULL || !fill(table, records, count, setup)) {
		rw_root_table_free(table);
		rw_fail(error, "out of memory");
		return NULL;
	}
	return table;
}

void rw_root_table_free(rw_root_table_t *table)
{
	if (table == NULL) {
		return;
	}
	for (size_t i = 0; i < table->tld_count; i++) {
		free(table->tlds[i].ds_answer);
		free(table->tlds[i].gap_answer);
	}
	for (size_t i = 0; i < table->apex_count; i++) {
		free(table->apex[i].answer);
	}
	rw_suffix_map_free(table->anchors);
	free(table->keys);
	free(table->tlds);
	free(table->plain_name_error);
	free(table->apex);
	free(table->apex_no_data);
	free(table->apex_signatures);
	free(table->records);
	free(table->bytes);
	free(table);
}

/* A reader that sees one half moved obeys the earlier of two deadlines that were both set. */
void rw_root_table_renew(rw_root_table_t *table, rw_root_time_t deadline)
{
	__atomic_store_n(&table->deadline.wall, deadline.wall, __ATOMIC_RELAXED);
	__atomic_store_n(&table->deadline.monotonic, deadline.monotonic, __ATOMIC_RELAXED);
}

bool rw_root_table_is_usable(const rw_root_table_t *table, rw_root_time_t now)
{
	return table != NULL && now.wall < table->signatures_end &&
	       now.wall < __atomic_load_n(&table->deadline.wall, __ATOMIC_RELAXED) &&
	       now.monotonic < __atomic_load_n(&table->deadline.monotonic, __ATOMIC_RELAXED);
}

/* Only the resolver knows which keys it trusts (RFC 8509). */
static bool is_sentinel(const uint8_t *qname)
{
	static const char prefix[] = "root-key-sentinel-";
	return qname[0] >= sizeof(prefix) && memcmp(qname + 1, prefix, sizeof(prefix) - 1) == 0;
}

static const rw_ready_t *find_ready(const rw_root_table_t *table,
				    const rw_root_question_t *question)
{
	const uint8_t *qname = question->qname;
	if (qname[0] == 0) {
		const rw_apex_set_t *apex = rw_root_apex(table, question->qtype);
		return apex != NULL ? apex->answer : table->apex_no_data;
	}
	bool exists = false;
	const rw_tld_t *tld = rw_root_locate(table, qname, &exists);
	if (exists) {
		bool is_tld = qname[qname[0] + 1] == 0;
		return is_tld && question->qtype == RW_TYPE_DS ? tld->ds_answer : NULL;
	}
	if (tld->gap_answer == NULL || is_sentinel(qname)) {
		return NULL;
	}
	return question->dnssec_ok ? tld->gap_answer : table->plain_name_error;
}

const uint8_t *rw_root_table_answer(const rw_root_table_t *table,
				    const rw_root_question_t *question, uint32_t *age)
{
	if (!rw_root_table_is_usable(table, question->now)) {
		return NULL;
	}
	const rw_ready_t *ready = find_ready(table, question);
	if (ready == NULL ||
	    (table->anchors != NULL && rw_suffix_map_match(table->anchors, question->qname))) {
		return NULL;
	}
	int64_t ttl_end = question->now.wall + ready->ttl;
	*age = ttl_end > table->signatures_end ? (uint32_t)(ttl_end - table->signatures_end) : 0;
	return ready->packed;
}
