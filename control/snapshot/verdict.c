/* For anchors and zones, the rules are those of a reload. */
#include "verdict.h"

#include "rootward/resolver.h"

bool rw_is_worth_keeping(const rw_terms_t *terms, rw_kind_t kind, int64_t expires, int64_t now)
{
	bool may_be_stale = kind == RW_KIND_ANSWER && terms->serve_stale;
	return now < expires + (may_be_stale ? RW_STALE_MAX_AGE : 0);
}

/* Adds the zones of `terms` that are otherwise in `other_terms`. False without memory. */
static bool note_changed_zones(rw_amendment_t *amendment, const rw_terms_t *terms,
			       const rw_terms_t *other_terms)
{
	rw_suffix_map_t *others = rw_terms_index(other_terms, RW_TAG_ZONE);
	if (others == NULL) {
		return false;
	}
	for (const rw_clause_t *at = terms->clauses; at != NULL; at = at->next) {
		const rw_clause_t *other = rw_suffix_map_get(others, at->name);
		if (at->tag == RW_TAG_ZONE && (other == NULL || other->digest != at->digest)) {
			rw_suffix_map_add(amendment->changed_zones, at->name, at);
			amendment->changes_zones = true;
		}
	}
	rw_suffix_map_free(others);
	return true;
}

static uint64_t governing_digest(const rw_suffix_map_t *anchors, const uint8_t *name)
{
	const rw_clause_t *anchor = rw_suffix_map_match(anchors, name);
	return anchor != NULL ? anchor->digest : RW_DIGEST_UNVALIDATED;
}

static bool is_governed_otherwise(const rw_amendment_t *amendment, const uint8_t *name)
{
	return governing_digest(amendment->anchors_before, name) !=
	       governing_digest(amendment->anchors_after, name);
}

static bool has_changed_anchor(const rw_amendment_t *amendment, const rw_terms_t *terms)
{
	for (const rw_clause_t *at = terms->clauses; at != NULL; at = at->next) {
		if (at->tag == RW_TAG_ANCHOR && is_governed_otherwise(amendment, at->name)) {
			return true;
		}
	}
	return false;
}

static bool make_specials(rw_tables_t *specials)
{
	specials->policy = rw_policy_new(&(rw_policy_setup_t){.special_use_names = true});
	specials->zones = rw_zones_new(NULL, 0);
	return specials->policy != NULL && specials->zones != NULL;
}

bool rw_amendment_init(rw_amendment_t *amendment, const rw_terms_t *before, const rw_terms_t *after)
{
	*amendment = (rw_amendment_t){
		.before = before,
		.after = after,
		.anchors_before = rw_terms_index(before, RW_TAG_ANCHOR),
		.anchors_after = rw_terms_index(after, RW_TAG_ANCHOR),
		.changed_zones = rw_suffix_map_new(before->clause_count + after->clause_count),
	};
	if (before->arena.exhausted || after->arena.exhausted || amendment->changed_zones == NULL ||
	    amendment->anchors_before == NULL || amendment->anchors_after == NULL) {
		return false;
	}
	amendment->changes_anchors =
		has_changed_anchor(amendment, before) || has_changed_anchor(amendment, after);
	return note_changed_zones(amendment, before, after) &&
	       note_changed_zones(amendment, after, before) &&
	       (before->special_use_names == after->special_use_names ||
		make_specials(&amendment->specials));
}

void rw_amendment_deinit(rw_amendment_t *amendment)
{
	rw_suffix_map_free(amendment->anchors_before);
	rw_suffix_map_free(amendment->anchors_after);
	rw_suffix_map_free(amendment->changed_zones);
	rw_policy_free(amendment->specials.policy);
	rw_zones_free(amendment->specials.zones);
}

/* A name's DS is governed from its parent. */
static bool alters_trust(const rw_amendment_t *amendment, const uint8_t *name)
{
	return amendment->changes_anchors &&
	       (is_governed_otherwise(amendment, name) ||
		is_governed_otherwise(amendment, rw_name_parent(name)));
}

static bool alters_name(const rw_amendment_t *amendment, const uint8_t *name)
{
	uint8_t packed[RW_SPECIAL_PACKED_MAX];
	return alters_trust(amendment, name) ||
	       (amendment->changes_zones &&
		rw_suffix_map_match(amendment->changed_zones, name) != NULL) ||
	       (amendment->specials.policy != NULL &&
		rw_tables_special_answer(&amendment->specials, name, RW_TYPE_A, packed) > 0);
}

/* A TTL at an old limit may have been moved there. */
static bool alters_ttl(const rw_amendment_t *amendment, uint32_t ttl)
{
	const rw_terms_t *before = amendment->before;
	const rw_terms_t *after = amendment->after;
	return (before->min_ttl != after->min_ttl &&
		(ttl <= before->min_ttl || ttl < after->min_ttl)) ||
	       (before->max_ttl != after->max_ttl &&
		(ttl >= before->max_ttl || ttl > after->max_ttl));
}

static bool alters_records(const rw_amendment_t *amendment, const rw_record_t *records,
			   size_t count)
{
	for (size_t i = 0; i < count; i++) {
		uint8_t target[RW_NAME_MAX];
		if (alters_ttl(amendment, records[i].ttl) ||
		    (records[i].type == RW_TYPE_CNAME &&
		     rw_name_copy_lower(target, records[i].rdata) > 0 &&
		     alters_name(amendment, target))) {
			return true;
		}
	}
	return false;
}

bool rw_amendment_alters(const rw_amendment_t *amendment, const rw_saved_entry_t *entry)
{
	/* It outlasts its TTL by design, and its stub zone may get new servers in an outage. */
	if (entry->key.kind == RW_KIND_KEEPSAKE) {
		return alters_trust(amendment, entry->key.name);
	}
	const rw_answer_t *answer = &entry->content.answer;
	return alters_name(amendment, entry->key.name) ||
	       alters_ttl(amendment, entry->content.expires - entry->content.stored) ||
	       alters_records(amendment, answer->answer, answer->answer_count) ||
	       alters_records(amendment, answer->authority, answer->authority_count);
}
