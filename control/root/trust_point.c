#include "trust_point.h"

#include <stdlib.h>

#define HOUR 3600U
#define DAY 86400U
#define KEY_SIZE_MAX 2048 /* four times an RSA key of 4096 bits */
#define ALGORITHM_AT 3

const char *const rw_key_state_names[RW_KEY_STATES] = {"pending", "valid", "missing", "revoked",
						       "removed"};

rw_trust_point_t *rw_trust_point_new(const uint8_t *zone, uint64_t source)
{
	rw_trust_point_t *point = calloc(1, sizeof(*point));
	if (point != NULL) {
		rw_name_copy(point->zone, zone);
		point->source = source;
	}
	return point;
}

static void drop(rw_trust_point_t *point, size_t index)
{
	free((void *)point->keys[index].record.rdata);
	point->count--;
	memmove(&point->keys[index], &point->keys[index + 1],
		(point->count - index) * sizeof(point->keys[0]));
}

void rw_trust_points_free(rw_trust_point_t *first)
{
	while (first != NULL) {
		rw_trust_point_t *next = first->next;
		for (size_t i = 0; i < first->count; i++) {
			free((void *)first->keys[i].record.rdata);
		}
		free(first);
		first = next;
	}
}

rw_trust_point_t *rw_trust_points_find(rw_trust_point_t *first, const uint8_t *zone)
{
	while (first != NULL && !rw_name_equal(first->zone, zone)) {
		first = first->next;
	}
	return first;
}

bool rw_trust_point_add(rw_trust_point_t *point, const rw_tracked_key_t *key)
{
	uint8_t *rdata = point->count < RW_TRACKED_KEYS_MAX ? malloc(key->record.size) : NULL;
	if (rdata == NULL) {
		return false;
	}
	rw_tracked_key_t *added = &point->keys[point->count++];
	*added = *key;
	added->record.owner = point->zone;
	added->record.rdata = memcpy(rdata, key->record.rdata, key->record.size);
	added->record.ttl = 0;
	return true;
}

static bool is_trusted(const rw_tracked_key_t *key)
{
	return key->state == RW_KEY_VALID || key->state == RW_KEY_MISSING;
}

static bool is_revoked(const rw_tracked_key_t *key)
{
	return key->state == RW_KEY_REVOKED || key->state == RW_KEY_REMOVED;
}

/* Whether a DS or DNSKEY record stands for `key`. */
static bool names_key(const rw_record_t *anchor, const rw_record_t *key)
{
	if (key->type != RW_TYPE_DNSKEY) {
		return false;
	}
	if (anchor->type == RW_TYPE_DS) {
		return rw_ds_matches(anchor, key);
	}
	return anchor->size == key->size && memcmp(anchor->rdata, key->rdata, key->size) == 0;
}

static rw_tracked_key_t *find_key(rw_trust_point_t *point, const rw_record_t *key)
{
	for (size_t i = 0; i < point->count; i++) {
		if (names_key(&point->keys[i].record, key)) {
			return &point->keys[i];
		}
	}
	return NULL;
}

/* A full table gives up the oldest key that is pending, or else the oldest that is removed. */
static void make_room_for_anchor(rw_trust_point_t *point)
{
	static const rw_key_state_t expendable[] = {RW_KEY_PENDING, RW_KEY_REMOVED};
	for (size_t kind = 0; kind < RW_COUNT_OF(expendable); kind++) {
		for (size_t i = 0; point->count == RW_TRACKED_KEYS_MAX && i < point->count; i++) {
			if (point->keys[i].state == expendable[kind]) {
				drop(point, i);
			}
		}
	}
}

static bool add_anchor(rw_trust_point_t *point, const rw_record_t *anchor)
{
	for (size_t i = 0; i < point->count; i++) {
		rw_tracked_key_t *key = &point->keys[i];
		if (!names_key(anchor, &key->record)) {
			continue;
		}
		if (key->state == RW_KEY_PENDING) {
			*key = (rw_tracked_key_t){.record = key->record, .state = RW_KEY_VALID};
		}
		return true;
	}
	make_room_for_anchor(point);
	return rw_trust_point_add(point,
				  &(rw_tracked_key_t){.record = *anchor, .state = RW_KEY_VALID});
}

bool rw_trust_point_seed(rw_trust_point_t *point, const rw_records_t *anchors,
			 const rw_trust_point_t *earlier)
{
	for (size_t i = 0; earlier != NULL && i < earlier->count; i++) {
		const rw_tracked_key_t *key = &earlier->keys[i];
		bool is_kept = key->record.type == RW_TYPE_DNSKEY &&
			       (earlier->source == point->source || is_revoked(key));
		if (is_kept && !rw_trust_point_add(point, key)) {
			return false;
		}
	}
	RW_EACH_RECORD (anchor, anchors) {
		if (rw_name_equal(anchor->owner, point->zone) && !add_anchor(point, anchor)) {
			return false;
		}
	}
	return true;
}

rw_records_t rw_trust_point_trusted(const rw_trust_point_t *point,
				    rw_record_t room[RW_TRACKED_KEYS_MAX])
{
	rw_records_t trusted = {.items = room, .capacity = RW_TRACKED_KEYS_MAX};
	for (size_t i = 0; i < point->count; i++) {
		if (is_trusted(&point->keys[i])) {
			room[trusted.count++] = point->keys[i].record;
		}
	}
	return trusted;
}

typedef struct step {
	rw_trust_point_t *point;
	const rw_rrset_t *set;
	const rw_check_t *check;
	rw_observation_t seen;
} step_t;

static uint16_t flags_of(const rw_record_t *key)
{
	return key->size > ALGORITHM_AT && key->size <= KEY_SIZE_MAX ? rw_read16(key->rdata) : 0;
}

static void move(step_t *step, rw_tracked_key_t *key, rw_key_state_t state, int64_t hold_until)
{
	step->seen.changed |= key->state != state || key->hold_until != hold_until;
	key->state = state;
	key->hold_until = hold_until;
}

/* Puts the key in the place of all the anchors that name it: there may be several DS records. */
static void settle(step_t *step, const rw_record_t *record, rw_key_state_t state)
{
	rw_trust_point_t *point = step->point;
	uint8_t *rdata = malloc(record->size);
	if (rdata == NULL) {
		move(step, find_key(point, record), state, 0);
		return;
	}
	rw_tracked_key_t *first = find_key(point, record);
	for (size_t i = point->count - 1; &point->keys[i] != first; i--) {
		if (names_key(&point->keys[i].record, record)) {
			drop(point, i);
		}
	}
	step->seen.changed |= first->record.type == RW_TYPE_DS;
	free((void *)first->record.rdata);
	first->record.rdata = memcpy(rdata, record->rdata, record->size);
	first->record.size = record->size;
	first->record.type = RW_TYPE_DNSKEY;
	first->sponsor = 0;
	move(step, first, state, 0);
}

/* Section 2.2: what a revoked key has vouched for starts its hold-down anew. */
static void drop_sponsored(rw_trust_point_t *point, uint16_t sponsor)
{
	for (size_t i = point->count; i-- > 0;) {
		if (point->keys[i].state == RW_KEY_PENDING && point->keys[i].sponsor == sponsor) {
			drop(point, i);
		}
	}
}

static rw_record_t without_revoke_bit(const rw_record_t *key, uint8_t rdata[KEY_SIZE_MAX])
{
	rw_record_t plain = *key;
	plain.rdata = memcpy(rdata, key->rdata, key->size);
	rw_write16(rdata, flags_of(key) & ~RW_DNSKEY_FLAG_REVOKE);
	return plain;
}

/* Section 2.1: the key's own signature is needed, and is enough. */
static void take_revocation(step_t *step, const rw_record_t *record)
{
	uint8_t rdata[KEY_SIZE_MAX];
	rw_record_t plain = without_revoke_bit(record, rdata);
	const rw_tracked_key_t *key = find_key(step->point, &plain);
	rw_checked_t checked;
	if (key == NULL || is_revoked(key) ||
	    !rw_verify_self_signed(step->check, step->set, record, &checked)) {
		return;
	}
	settle(step, &plain, RW_KEY_REVOKED);
	drop_sponsored(step->point, rw_key_tag(&plain));
	step->seen.revoked = true;
}

static void hold_down(step_t *step, const rw_record_t *record)
{
	const uint16_t needed = RW_DNSKEY_FLAG_ZONE | RW_DNSKEY_FLAG_SEP;
	if ((flags_of(record) & needed) != needed ||
	    !rw_algorithm_is_supported(record->rdata[ALGORITHM_AT])) {
		return;
	}
	const rw_checked_t *checked = &step->seen.checked;
	rw_tracked_key_t key = {
		.record = *record,
		.state = RW_KEY_PENDING,
		.hold_until =
			step->check->wall + RW_MAX((int64_t)RW_HOLD_DOWN_S, checked->original_ttl),
		.sponsor = rw_key_tag(checked->key),
	};
	bool added = rw_trust_point_add(step->point, &key);
	step->seen.changed |= added;
	step->seen.overflowed |= !added;
}

static void take_present(step_t *step, const rw_record_t *record)
{
	const rw_tracked_key_t *key = find_key(step->point, record);
	if (key == NULL) {
		hold_down(step, record);
	} else if (!is_revoked(key) && step->check->wall >= key->hold_until) {
		settle(step, record, RW_KEY_VALID);
	}
}

/* A key that is still trusted does not count as present in its revoked form. */
static bool is_present(const step_t *step, const rw_tracked_key_t *key)
{
	for (size_t i = 0; i < step->set->count; i++) {
		uint8_t rdata[KEY_SIZE_MAX];
		rw_record_t record = step->set->records[i];
		if (is_revoked(key) && (flags_of(&record) & RW_DNSKEY_FLAG_REVOKE) != 0) {
			record = without_revoke_bit(&record, rdata);
		}
		if (names_key(&key->record, &record)) {
			return true;
		}
	}
	return false;
}

static void take_absences(step_t *step)
{
	int64_t wall = step->check->wall;
	for (size_t i = step->point->count; i-- > 0;) {
		rw_tracked_key_t *key = &step->point->keys[i];
		if (is_present(step, key)) {
			move(step, key, key->state, is_revoked(key) ? 0 : key->hold_until);
		} else if (key->state == RW_KEY_PENDING) {
			drop(step->point, i);
			step->seen.changed = true;
		} else if (key->state == RW_KEY_VALID) {
			move(step, key, RW_KEY_MISSING, 0);
		} else if (key->state == RW_KEY_REVOKED && key->hold_until == 0) {
			move(step, key, RW_KEY_REVOKED, wall + (int64_t)RW_HOLD_DOWN_S);
		} else if (key->state == RW_KEY_REVOKED && wall >= key->hold_until) {
			move(step, key, RW_KEY_REMOVED, 0);
		}
	}
}

rw_observation_t rw_trust_point_observe(rw_trust_point_t *point, const rw_rrset_t *set,
					const rw_check_t *check)
{
	step_t step = {.point = point, .set = set, .check = check};
	for (size_t i = 0; i < set->count; i++) {
		if ((flags_of(&set->records[i]) & RW_DNSKEY_FLAG_REVOKE) != 0) {
			take_revocation(&step, &set->records[i]);
		}
	}
	rw_record_t room[RW_TRACKED_KEYS_MAX];
	rw_records_t trusted = rw_trust_point_trusted(point, room);
	step.seen.is_valid = rw_verify_keys(check, set, &trusted, &step.seen.checked);
	if (!step.seen.is_valid) {
		return step.seen;
	}
	take_absences(&step);
	for (size_t i = 0; i < set->count; i++) {
		if ((flags_of(&set->records[i]) & RW_DNSKEY_FLAG_REVOKE) == 0) {
			take_present(&step, &set->records[i]);
		}
	}
	return step.seen;
}

uint32_t rw_refresh_interval(const rw_checked_t *checked)
{
	uint32_t life = RW_MIN(checked->original_ttl, checked->seconds_left);
	return RW_MAX(HOUR, RW_MIN(15 * DAY, life / 2));
}

uint32_t rw_retry_interval(const rw_checked_t *checked)
{
	uint32_t life = RW_MIN(checked->original_ttl, checked->seconds_left);
	return RW_MAX(HOUR, RW_MIN(DAY, life / 10));
}
