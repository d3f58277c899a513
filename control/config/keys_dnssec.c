/* The keys that say what is validated, and from which anchors. */
#include <strings.h>

#include "rootward/anchor_text.h"
#include "rootward/clock.h"
#include "schema.h"

#define ANCHOR_BYTES_MAX ((size_t)16 << 20) /* room for RW_ANCHORS_MAX of the longest keys */

/* A path may have spaces too, but hardly one of these words between them. */
static bool is_record(const char *text)
{
	static const char *const words[] = {"DS", "DNSKEY", "IN", "TYPE43", "TYPE48"};
	static const char spaces[] = " \t\r\n";
	for (const char *at = text; *at != '\0'; at += strspn(at, spaces)) {
		size_t size = strcspn(at, spaces);
		for (size_t i = 0; i < RW_COUNT_OF(words); i++) {
			if (size == strlen(words[i]) && strncasecmp(at, words[i], size) == 0) {
				return true;
			}
		}
		at += size;
	}
	return false;
}

static bool gather_item(rw_reader_t *reader, const rw_node_t *node, rw_records_t *list,
			rw_arena_t *arena)
{
	static const rw_setting_t as_path = {.format = &rw_format_path};
	int64_t wall = rw_clock_wall();
	if (is_record(node->text)) {
		return rw_anchors_parse(list, arena, node->text, strlen(node->text), wall,
					reader->error) ||
		       rw_reader_locate(reader, node);
	}
	const char *path = NULL;
	return rw_read_setting(reader, &as_path, node, &path) &&
	       (rw_anchors_load(list, arena, path, wall, reader->error) ||
		rw_reader_locate(reader, node));
}

static bool gather_anchors(rw_reader_t *reader, const rw_node_t *node, rw_records_t *list,
			   rw_arena_t *arena)
{
	if (node == NULL) {
		return rw_anchors_builtin(list, arena, reader->error);
	}
	if (node->kind != RW_NODE_LIST) {
		return gather_item(reader, node, list, arena);
	}
	if (node->first == NULL) {
		rw_fail(reader->error, "expected at least one anchor; leave the key out for the "
				       "built-in ones, or set dnssec.validate to false");
		return rw_reader_locate(reader, node);
	}
	for (const rw_node_t *item = node->first; item != NULL; item = item->next) {
		if (!gather_item(reader, item, list, arena)) {
			return false;
		}
	}
	return true;
}

static bool keep_anchors(rw_reader_t *reader, const rw_records_t *list, rw_record_list_t *kept)
{
	rw_record_t *items = rw_reader_copy(reader, list->items, list->count * sizeof(*items));
	for (size_t i = 0; items != NULL && i < list->count; i++) {
		items[i].owner =
			rw_reader_copy(reader, items[i].owner, rw_name_size(items[i].owner));
		items[i].rdata = rw_reader_copy(reader, items[i].rdata, items[i].size);
		if (items[i].owner == NULL || items[i].rdata == NULL) {
			return false;
		}
	}
	*kept = (rw_record_list_t){items, list->count};
	return items != NULL;
}

static bool read_anchors(rw_reader_t *reader, const rw_node_t *node, void *value)
{
	rw_arena_t arena = rw_arena_make(ANCHOR_BYTES_MAX);
	rw_records_t list = {0};
	bool sound =
		gather_anchors(reader, node, &list, &arena) && keep_anchors(reader, &list, value);
	rw_arena_clear(&arena);
	return sound;
}

static bool anchors_equal(const void *a, const void *b)
{
	rw_record_t one = *(const rw_record_t *)a;
	return rw_records_have(&(rw_records_t){.items = &one, .count = 1}, b);
}

static bool finish_dnssec(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	(void)reader;
	rw_config_t *config = base;
	config->dnssec.anchors_given = rw_node_find(map, "trust-anchors") != NULL;
	return true;
}

static const rw_format_t format_anchor = {sizeof(rw_record_t), NULL, anchors_equal};

/* clang-format off */
const rw_schema_t rw_schema_dnssec = {
	.settings = RW_SETTINGS(
		{"validate", &rw_format_switch, RW_AT(dnssec.validate), .fallback = "true"},
		{"trust-anchors", &format_anchor, RW_AT(dnssec.anchors), .list_max = RW_ANCHORS_MAX,
		 .read = read_anchors},
		{"negative-anchors", &rw_format_name, RW_AT(dnssec.negative_anchors),
		 .list_max = RW_UNLIMITED}),
	.finish = finish_dnssec,
};
/* clang-format on */
