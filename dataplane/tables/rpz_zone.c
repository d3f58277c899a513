/* Compiles a policy zone in two passes: one measures, and one fills. */
#include <stdio.h>
#include <stdlib.h>

#include "rpz_layout.h"
#include "rpz_rule.h"

#define RULES_PER_FILTER_WORD 4 /* 16 bits each: one test in 200 passes in vain */
#define FIRST_RULE_AT 1		/* 0 marks a free place in the index */

typedef struct compiler {
	rw_rpz_zone_t *zone;
	const rw_record_t *records;
	size_t count;
	size_t rules_size; /* so far in this pass */
} compiler_t;

typedef void visit_fn(compiler_t *compiler, const rw_rpz_rule_t *rule);

static void each_rule(compiler_t *compiler, visit_fn *visit)
{
	const rw_record_t *records = compiler->records;
	compiler->rules_size = FIRST_RULE_AT;
	for (size_t first = 0, end = 0; first < compiler->count; first = end) {
		for (end = first + 1; end < compiler->count &&
				      rw_name_equal(records[end].owner, records[first].owner);) {
			end++;
		}
		rw_rpz_rule_t rule;
		if (rw_rpz_rule_read(&rule, compiler->zone->origin, records + first, end - first)) {
			visit(compiler, &rule);
		}
	}
}

static bool can_match(const rw_rpz_rule_t *rule)
{
	return rule->trigger <= RW_RPZ_RESPONSE_IP;
}

static size_t data_size(const rw_rpz_rule_t *rule)
{
	size_t size = 0;
	for (size_t i = 0; i < rule->count; i++) {
		if (rw_rpz_is_data(rule->records[i].type)) {
			size += RW_RULE_RECORD_HEAD_SIZE + rule->records[i].size;
		}
	}
	return size;
}

static size_t rule_size(const rw_rpz_rule_t *rule)
{
	return RW_RULE_KEY_AT + rule->key_size +
	       (rule->action == RW_RPZ_LOCAL_DATA ? RW_RULE_DATA_HEAD_SIZE + data_size(rule) : 0);
}

static void note_length(rw_rpz_lengths_t families[2], const rw_rpz_rule_t *rule)
{
	rw_rpz_lengths_t *lengths = &families[rule->key_size == RW_RULE_ADDRESS_KEY_MAX];
	uint8_t length = rule->key[0];
	if (memchr(lengths->each, length, lengths->count) != NULL) {
		return;
	}
	size_t at = lengths->count++;
	for (; at > 0 && lengths->each[at - 1] < length; at--) {
		lengths->each[at] = lengths->each[at - 1];
	}
	lengths->each[at] = length;
}

static void note_shape(rw_rpz_zone_t *zone, const rw_rpz_rule_t *rule)
{
	if (rule->trigger == RW_RPZ_QNAME) {
		zone->depths.exact |= rw_rpz_depth_bit(rw_name_labels(rule->key));
	} else if (rule->trigger == RW_RPZ_WILDCARD) {
		zone->depths.wildcard |= rw_rpz_depth_bit(rw_name_labels(rule->key));
	} else {
		note_length(rule->trigger == RW_RPZ_CLIENT_IP ? zone->clients : zone->responses,
			    rule);
	}
}

static void measure(compiler_t *compiler, const rw_rpz_rule_t *rule)
{
	rw_rpz_census_t *census = &compiler->zone->census;
	if (census->triggers[rule->trigger]++ == 0 && rule->trigger == RW_RPZ_INVALID) {
		rw_name_copy(census->first_invalid, rule->records->owner);
	}
	if (can_match(rule)) {
		census->rules++;
		compiler->rules_size += rule_size(rule);
		note_shape(compiler->zone, rule);
	}
}

static void write_data(uint8_t *at, const rw_rpz_rule_t *rule)
{
	rw_write32(at, (uint32_t)data_size(rule));
	at += RW_RULE_DATA_HEAD_SIZE;
	for (const rw_record_t *record = rule->records; record < rule->records + rule->count;
	     record++) {
		if (rw_rpz_is_data(record->type)) {
			rw_write16(at, record->type);
			rw_write32(at + 2, record->ttl);
			rw_write16(at + 6, record->size);
			at = mempcpy(at + RW_RULE_RECORD_HEAD_SIZE, record->rdata, record->size);
		}
	}
}

static void add_to_index(rw_rpz_zone_t *zone, uint64_t hash, size_t rule_at)
{
	*rw_rpz_filter_word(zone, hash) |= rw_rpz_filter_bits(hash);
	size_t place = rw_rpz_place(hash, zone->index_size);
	while (zone->index[place] != 0) {
		place = place + 1 < zone->index_size ? place + 1 : 0;
	}
	zone->index[place] = (uint32_t)rule_at;
}

static void fill(compiler_t *compiler, const rw_rpz_rule_t *rule)
{
	if (!can_match(rule)) {
		return;
	}
	uint8_t *at = compiler->zone->rules + compiler->rules_size;
	at[RW_RULE_TRIGGER_AT] = (uint8_t)rule->trigger;
	at[RW_RULE_ACTION_AT] = (uint8_t)rule->action;
	at[RW_RULE_KEY_SIZE_AT] = (uint8_t)rule->key_size;
	at = mempcpy(at + RW_RULE_KEY_AT, rule->key, rule->key_size);
	if (rule->action == RW_RPZ_LOCAL_DATA) {
		write_data(at, rule);
	}
	add_to_index(compiler->zone, rw_rpz_hash(rule->trigger, rule->key, rule->key_size),
		     compiler->rules_size);
	compiler->rules_size += rule_size(rule);
}

/* The index is at most half full, so every search ends. */
static bool map_tables(rw_rpz_zone_t *zone, size_t rules_size, rw_error_t *error)
{
	if (rules_size > UINT32_MAX) {
		return rw_fail(error, "the rules take more than 4 GiB");
	}
	zone->filter_size = zone->census.rules / RULES_PER_FILTER_WORD + 1;
	zone->index_size = 2 * zone->census.rules + 1;
	size_t size = zone->filter_size * sizeof(*zone->filter) +
		      zone->index_size * sizeof(*zone->index) + rules_size;
	if (!rw_region_map(&zone->region, size, error)) {
		return false;
	}
	rw_region_use_huge_pages(&zone->region);
	zone->filter = (uint64_t *)zone->region.bytes;
	zone->index = (uint32_t *)(zone->filter + zone->filter_size);
	zone->rules = (uint8_t *)(zone->index + zone->index_size);
	zone->census.bytes = sizeof(*zone) + size;
	return true;
}

static void take_soa(rw_rpz_zone_t *zone, const rw_record_t *soa)
{
	rw_name_copy(zone->origin, soa->owner);
	memcpy(zone->soa_rdata, soa->rdata, soa->size);
	uint32_t minimum = rw_read32(soa->rdata + soa->size - sizeof(minimum));
	zone->soa = (rw_record_t){zone->origin, zone->soa_rdata, RW_MIN(soa->ttl, minimum),
				  RW_TYPE_SOA, soa->size};
	char *end = stpcpy(zone->reason, "policy zone ");
	int room = (int)(zone->reason + RW_REASON_MAX - end);
	sprintf(end, "%.*s", room, RW_NAME_TEXT(zone->origin));
}

rw_rpz_zone_t *rw_rpz_zone_new(const rw_record_t *soa, const rw_record_t *records, size_t count,
			       rw_error_t *error)
{
	rw_rpz_zone_t *zone = calloc(1, sizeof(*zone));
	if (zone == NULL) {
		rw_fail(error, "out of memory");
		return NULL;
	}
	take_soa(zone, soa);
	compiler_t compiler = {.zone = zone, .records = records, .count = count};
	each_rule(&compiler, measure);
	if (!map_tables(zone, compiler.rules_size, error)) {
		rw_rpz_zone_free(zone);
		return NULL;
	}
	each_rule(&compiler, fill);
	return zone;
}

void rw_rpz_zone_free(rw_rpz_zone_t *zone)
{
	if (zone != NULL) {
		rw_region_unmap(&zone->region);
		free(zone);
	}
}

const rw_rpz_census_t *rw_rpz_zone_census(const rw_rpz_zone_t *zone)
{
	return &zone->census;
}

const rw_record_t *rw_rpz_zone_soa(const rw_rpz_zone_t *zone)
{
	return &zone->soa;
}

const char *rw_rpz_zone_reason(const rw_rpz_zone_t *zone)
{
	return zone->reason;
}
