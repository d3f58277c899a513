#include "rootward/local_data.h"

#include <stdlib.h>

#include "rootward/answer.h"
#include "rootward/suffix.h"

enum {
	HEAD_MAX = 17,	      /* of a packed answer */
	RECORD_HEAD_MAX = 14, /* its TTL's offset, a pointer for its owner, and the fixed fields */
};

/* The sets of one name stand together. */
typedef struct set {
	const uint8_t *packed;
	uint16_t type;
	bool is_last;
} set_t;

struct rw_local_data {
	rw_suffix_map_t *names; /* to their first sets */
	set_t *sets;
	size_t size, capacity;
	uint8_t bytes[]; /* the empty answer, and then names and packed answers */
};

static size_t room_for(const rw_record_t *records, size_t count)
{
	size_t size = HEAD_MAX;
	for (size_t i = 0; i < count; i++) {
		size += rw_name_size(records[i].owner) + HEAD_MAX + RECORD_HEAD_MAX +
			records[i].size;
	}
	return size;
}

static const uint8_t *pack(rw_local_data_t *data, const rw_answer_t *answer)
{
	uint8_t *packed = data->bytes + data->size;
	data->size += rw_answer_pack(answer, packed, data->capacity - data->size);
	return packed;
}

static void add_name(rw_local_data_t *data, const uint8_t *name, const set_t *first)
{
	uint8_t *copy = data->bytes + data->size;
	data->size += rw_name_copy(copy, name);
	rw_suffix_map_add(data->names, copy, first);
}

static void fill(rw_local_data_t *data, const rw_record_t *records, size_t count)
{
	pack(data, &(rw_answer_t){0});
	set_t *set = data->sets;
	for (size_t first = 0, end = 0; first < count; first = end, set++) {
		const uint8_t *name = records[first].owner;
		uint16_t type = records[first].type;
		while (end < count && records[end].type == type &&
		       rw_name_equal(records[end].owner, name)) {
			end++;
		}
		if (first == 0 || set[-1].is_last) {
			add_name(data, name, set);
		}
		set->type = type;
		set->is_last = end == count || !rw_name_equal(records[end].owner, name);
		set->packed = pack(data, &(rw_answer_t){.qname = name,
							.qtype = type,
							.answer = records + first,
							.answer_count = end - first});
	}
}

rw_local_data_t *rw_local_data_new(const rw_record_t *records, size_t count)
{
	size_t capacity = room_for(records, count);
	rw_local_data_t *data = calloc(1, sizeof(*data) + capacity);
	if (data == NULL) {
		return NULL;
	}
	data->capacity = capacity;
	data->names = rw_suffix_map_new(count);
	data->sets = calloc(count + 1, sizeof(set_t)); /* calloc(0) may be NULL */
	if (data->names == NULL || data->sets == NULL) {
		rw_local_data_free(data);
		return NULL;
	}
	fill(data, records, count);
	return data;
}

void rw_local_data_free(rw_local_data_t *data)
{
	if (data != NULL) {
		rw_suffix_map_free(data->names);
		free(data->sets);
		free(data);
	}
}

const uint8_t *rw_local_data_answer(const rw_local_data_t *data, const uint8_t *qname,
				    uint16_t qtype)
{
	for (const set_t *set = rw_suffix_map_get(data->names, qname); set != NULL; set++) {
		if (set->type == qtype || set->type == RW_TYPE_CNAME || qtype == RW_TYPE_ANY) {
			return set->packed;
		}
		if (set->is_last) {
			return data->bytes;
		}
	}
	return NULL;
}
