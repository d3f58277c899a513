/* Finds the apex's sets, the TLDs and the gaps between them, and searches what it has found. */
#include <stdlib.h>

#include "root_layout.h"

/* The first eight bytes of a name's first label, as a number that sorts as labels do. */
static uint64_t key_of(const uint8_t *name)
{
	uint64_t key = 0;
	if (name[0] >= sizeof(key)) {
		return (uint64_t)rw_read32(name + 1) << 32 | rw_read32(name + 5);
	}
	for (unsigned i = 1; i <= name[0]; i++) {
		key |= (uint64_t)name[i] << (64 - 8 * i);
	}
	return key;
}

static int compare_labels(const uint8_t *a, const uint8_t *b)
{
	int order = memcmp(a + 1, b + 1, RW_MIN(a[0], b[0]));
	return order != 0 ? order : a[0] - b[0];
}

/* The search has no branch that depends on the name, which for junk could not be predicted. */
const rw_tld_t *rw_root_locate(const rw_root_table_t *table, const uint8_t *name, bool *exists)
{
	const uint8_t *label = rw_name_tld(name);
	uint64_t key = key_of(label);
	size_t at = 0;
	for (size_t left = table->tld_count; left > 1; left -= left / 2) {
		size_t middle = at + left / 2;
		at = table->keys[middle] <= key ? middle : at;
	}
	/* Labels may share a key. The apex's empty label sorts first, and so ends the walk. */
	int order = 1;
	while (table->keys[at] == key &&
	       (order = compare_labels(label, table->tlds[at].name)) < 0) {
		at--;
	}
	*exists = order == 0;
	return &table->tlds[at];
}

const rw_apex_set_t *rw_root_apex(const rw_root_table_t *table, uint16_t qtype)
{
	uint16_t type = qtype == RW_TYPE_ANY ? RW_TYPE_SOA : qtype;
	for (size_t i = 0; i < table->apex_count; i++) {
		if (table->apex[i].set.records->type == type) {
			return &table->apex[i];
		}
	}
	return NULL;
}

static rw_root_set_t node_at(const rw_root_table_t *table, size_t first)
{
	size_t end = first + 1;
	while (end < table->record_count &&
	       table->records[end].owner == table->records[first].owner) {
		end++;
	}
	return (rw_root_set_t){table->records + first, end - first};
}

rw_root_set_t rw_root_node(const rw_root_table_t *table, const uint8_t *owner)
{
	size_t low = 0;
	for (size_t high = table->record_count; low < high;) {
		size_t middle = low + (high - low) / 2;
		if (rw_name_compare(table->records[middle].owner, owner) < 0) {
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	bool found = low < table->record_count && rw_name_equal(table->records[low].owner, owner);
	return found ? node_at(table, low) : (rw_root_set_t){0};
}

static bool belongs_to(const rw_record_t *record, uint16_t type)
{
	return record->type == RW_TYPE_RRSIG ? record->size >= RW_ROOT_RRSIG_FIXED_SIZE &&
						       rw_read16(record->rdata) == type
					     : record->type == type;
}

static rw_root_set_t find_set(rw_root_set_t node, uint16_t type)
{
	size_t first = 0;
	while (first < node.count && node.records[first].type != type) {
		first++;
	}
	size_t end = first;
	while (end < node.count && belongs_to(&node.records[end], type)) {
		end++;
	}
	return end > first ? (rw_root_set_t){node.records + first, end - first}
			   : (rw_root_set_t){0};
}

static rw_root_set_t find_signed(rw_root_set_t node, uint16_t type)
{
	rw_root_set_t set = find_set(node, type);
	return rw_root_set_is_signed(set) ? set : (rw_root_set_t){0};
}

static bool index_apex(rw_root_table_t *table, rw_root_set_t node)
{
	table->soa = find_signed(node, RW_TYPE_SOA);
	table->apex_nsec = find_signed(node, RW_TYPE_NSEC);
	table->apex = calloc(node.count, sizeof(*table->apex));
	table->apex_signatures = calloc(node.count, sizeof(*table->apex_signatures));
	if (table->apex == NULL || table->apex_signatures == NULL) {
		return false;
	}
	size_t signatures = 0;
	for (size_t i = 0; i < node.count; i++) {
		const rw_record_t *record = &node.records[i];
		if (record->type == RW_TYPE_RRSIG) {
			table->apex_signatures[signatures++] = *record;
		} else if (i == 0 || record[-1].type != record->type) {
			const rw_root_set_t rest = {record, node.count - i};
			table->apex[table->apex_count++].set = find_set(rest, record->type);
		}
	}
	if (signatures > 0) {
		table->apex[table->apex_count++].set =
			(rw_root_set_t){table->apex_signatures, signatures};
	}
	return true;
}

/* Nodes come in order, so the last NSEC of a TLD is the one that reaches over the gap. */
static void index_node(rw_root_table_t *table, rw_root_set_t node)
{
	const uint8_t *owner = node.records->owner;
	const uint8_t *label = rw_name_tld(owner);
	rw_tld_t *tld = &table->tlds[table->tld_count - 1];
	if (!rw_name_equal(label, tld->name)) {
		table->keys[table->tld_count++] = key_of(label);
		(++tld)->name = label;
	}
	if (tld->servers.count > 0) {
		return; /* glue */
	}
	rw_root_set_t nsec = find_signed(node, RW_TYPE_NSEC);
	tld->gap_proof = nsec.count > 0 ? nsec : tld->gap_proof;
	tld->servers = label == owner ? find_set(node, RW_TYPE_NS) : tld->servers;
	if (tld->servers.count > 0) {
		bool has_ds = find_set(node, RW_TYPE_DS).count > 0;
		tld->evidence = has_ds ? find_signed(node, RW_TYPE_DS) : nsec;
	}
}

static bool reaches(rw_root_set_t nsec, const uint8_t *next_tld)
{
	uint8_t next[RW_NAME_MAX];
	if (nsec.count == 0 || rw_name_check(nsec.records->rdata, nsec.records->size) == 0) {
		return false;
	}
	rw_name_copy_lower(next, nsec.records->rdata);
	return rw_name_equal(rw_name_tld(next), next_tld);
}

static void check_gaps(rw_root_table_t *table)
{
	for (size_t i = 0; i < table->tld_count; i++) {
		rw_tld_t *tld = &table->tlds[i];
		if (!reaches(tld->gap_proof, table->tlds[(i + 1) % table->tld_count].name)) {
			tld->gap_proof = (rw_root_set_t){0};
		}
	}
	bool has_wildcard = false;
	const rw_tld_t *before = rw_root_locate(table, (const uint8_t *)"\1*", &has_wildcard);
	table->wildcard_proof = has_wildcard ? (rw_root_set_t){0} : before->gap_proof;
}

static size_t count_tlds(const rw_root_table_t *table)
{
	const uint8_t *last = RW_NAME_ROOT;
	size_t count = 1;
	for (size_t at = node_at(table, 0).count; at < table->record_count;
	     at += node_at(table, at).count) {
		const uint8_t *label = rw_name_tld(table->records[at].owner);
		count += !rw_name_equal(label, last);
		last = label;
	}
	return count;
}

bool rw_root_index(rw_root_table_t *table)
{
	const rw_root_set_t apex = node_at(table, 0);
	size_t count = count_tlds(table);
	table->keys = calloc(count, sizeof(*table->keys));
	table->tlds = calloc(count, sizeof(*table->tlds));
	if (table->keys == NULL || table->tlds == NULL || !index_apex(table, apex)) {
		return false;
	}
	table->tlds[table->tld_count++].name = RW_NAME_ROOT;
	if (find_set(apex, RW_TYPE_DNAME).count > 0) {
		return true; /* it hides all that is beneath */
	}
	table->tlds[0].gap_proof = table->apex_nsec;
	for (size_t at = apex.count; at < table->record_count; at += node_at(table, at).count) {
		index_node(table, node_at(table, at));
	}
	check_gaps(table);
	return true;
}
