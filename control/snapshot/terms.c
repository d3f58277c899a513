/* Digests are stored, so what goes into them is part of the format. Parts are summed, because their
 * order means nothing. */
#include "terms.h"

#include "rootward/seal.h"

#define CLAUSES_BYTES_MAX (256 << 20) /* millions of zones */
#define DIGEST_SIZE 8

enum zone_trait { STUB = 1, FALLBACK = 2, INSECURE = 4, DISTRUSTS_HOSTS = 8 };

rw_terms_t rw_terms_make(void)
{
	return (rw_terms_t){.arena = rw_arena_make(CLAUSES_BYTES_MAX)};
}

void rw_terms_clear(rw_terms_t *terms)
{
	rw_arena_clear(&terms->arena);
	*terms = rw_terms_make();
}

static void add_clause(rw_terms_t *terms, rw_tag_t tag, const uint8_t *name, uint64_t digest,
		       uint64_t identity)
{
	rw_clause_t *clause = rw_arena_alloc(&terms->arena, sizeof(*clause) + rw_name_size(name));
	if (clause != NULL) {
		*clause = (rw_clause_t){terms->clauses, digest, identity, tag};
		rw_name_copy_lower(clause->name, name);
		terms->clauses = clause;
		terms->clause_count++;
	}
}

void rw_terms_add_anchor(rw_terms_t *terms, const uint8_t *zone, const rw_records_t *records)
{
	uint64_t digest = RW_DIGEST_UNVALIDATED;
	if (records != NULL) {
		digest = rw_seal_digest(zone, rw_name_size(zone));
		RW_EACH_RECORD (record, records) {
			digest += rw_seal_digest(record->rdata, record->size) + record->type;
		}
	}
	add_clause(terms, RW_TAG_ANCHOR, zone, digest,
		   records != NULL ? rw_identify_keys(records) : RW_DIGEST_UNVALIDATED);
}

void rw_terms_add_zone(rw_terms_t *terms, const rw_zone_t *zone)
{
	uint64_t digest = (zone->kind == RW_ZONE_STUB ? STUB : 0) |
			  (zone->fallback ? FALLBACK : 0) | (zone->insecure ? INSECURE : 0) |
			  (zone->distrusts_hosts ? DISTRUSTS_HOSTS : 0);
	for (size_t i = 0; i < zone->addr_count; i++) {
		const char *text = RW_ADDR_TEXT(&zone->addrs[i]);
		digest += rw_seal_digest(text, strlen(text));
	}
	for (size_t at = 0; at < zone->hosts_size; at += rw_name_size(zone->hosts + at)) {
		digest += rw_seal_digest(zone->hosts + at, rw_name_size(zone->hosts + at));
	}
	if (zone->tls.name != NULL) {
		digest += rw_seal_digest(zone->tls.name, strlen(zone->tls.name)) +
			  rw_seal_digest(zone->tls.ca_file, strlen(zone->tls.ca_file));
	}
	add_clause(terms, RW_TAG_ZONE, zone->name, digest, digest);
}

rw_suffix_map_t *rw_terms_index(const rw_terms_t *terms, rw_tag_t tag)
{
	rw_suffix_map_t *map = rw_suffix_map_new(terms->clause_count);
	/* The first of a name stays, so negative anchors have the first round. */
	for (int round = 0; map != NULL && round < 2; round++) {
		for (const rw_clause_t *at = terms->clauses; at != NULL; at = at->next) {
			if (at->tag == tag && (round > 0 || at->digest == RW_DIGEST_UNVALIDATED)) {
				rw_suffix_map_add(map, at->name, at);
			}
		}
	}
	return map;
}

void rw_terms_write(const rw_terms_t *terms, const rw_moment_t *moment, rw_blocks_t *blocks)
{
	uint8_t *head = rw_blocks_room(blocks);
	rw_write64(head + RW_HEAD_WALL_AT, (uint64_t)moment->wall);
	rw_write64(head + RW_HEAD_BOOT_AT, moment->boot);
	rw_write32(head + RW_HEAD_NOW_AT, moment->now);
	rw_write32(head + RW_HEAD_MIN_TTL_AT, terms->min_ttl);
	rw_write32(head + RW_HEAD_MAX_TTL_AT, terms->max_ttl);
	head[RW_HEAD_SPECIAL_USE_AT] = terms->special_use_names;
	rw_blocks_add(blocks, RW_TAG_HEAD, RW_HEAD_SIZE);

	for (const rw_clause_t *clause = terms->clauses; clause != NULL; clause = clause->next) {
		uint8_t *body = rw_blocks_room(blocks);
		rw_write64(body, clause->digest);
		rw_blocks_add(blocks, clause->tag,
			      DIGEST_SIZE + rw_name_copy(body + DIGEST_SIZE, clause->name));
	}
}

bool rw_terms_read_head(rw_terms_t *terms, rw_moment_t *moment, const rw_body_t *body)
{
	if (body->tag != RW_TAG_HEAD || body->size != RW_HEAD_SIZE) {
		return false;
	}
	const uint8_t *head = body->bytes;
	moment->wall = (int64_t)rw_read64(head + RW_HEAD_WALL_AT);
	moment->boot = rw_read64(head + RW_HEAD_BOOT_AT);
	moment->now = rw_read32(head + RW_HEAD_NOW_AT);
	terms->min_ttl = rw_read32(head + RW_HEAD_MIN_TTL_AT);
	terms->max_ttl = rw_read32(head + RW_HEAD_MAX_TTL_AT);
	terms->special_use_names = head[RW_HEAD_SPECIAL_USE_AT] != 0;
	return moment->wall >= 0;
}

bool rw_terms_read_clause(rw_terms_t *terms, const rw_body_t *body)
{
	if (body->size <= DIGEST_SIZE) {
		return false;
	}
	const uint8_t *name = body->bytes + DIGEST_SIZE;
	if (rw_name_check(name, body->size - DIGEST_SIZE) != body->size - DIGEST_SIZE) {
		return false;
	}
	add_clause(terms, body->tag, name, rw_read64(body->bytes), 0);
	return true;
}
