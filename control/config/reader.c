/* Fills in a config from a YAML tree, as the schema says. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "rootward/text.h"
#include "schema.h"

bool rw_reader_locate(rw_reader_t *reader, const rw_node_t *node)
{
	char keys[RW_KEY_PATH_MAX] = "";
	for (size_t i = 0; i < reader->depth; i++) {
		const struct rw_step *step = &reader->trail[i];
		size_t used = strlen(keys);
		if (step->key != NULL) {
			snprintf(keys + used, sizeof(keys) - used, i > 0 ? ".%s" : "%s", step->key);
		} else {
			snprintf(keys + used, sizeof(keys) - used, "[%zu]", step->index);
		}
	}
	if (reader->depth > 0) {
		rw_fail_within(reader->error, "%s", keys);
	}
	return rw_fail_within(reader->error, "%s:%u", reader->path, node != NULL ? node->line : 1);
}

bool rw_reader_refuse(rw_reader_t *reader, const rw_node_t *map, const char *key,
		      const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(reader->error->text, sizeof(reader->error->text), format, arguments);
	va_end(arguments);
	const rw_node_t *value = rw_node_find(map, key);
	reader->trail[reader->depth++] = (struct rw_step){.key = key};
	return rw_reader_locate(reader, value != NULL ? value : map);
}

bool rw_reader_expected(rw_reader_t *reader, const char *found, const char *format, ...)
{
	char what[256];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(what, sizeof(what), format, arguments);
	va_end(arguments);
	return rw_fail(reader->error, "expected %s, found %s", what, RW_QUOTED(found));
}

void *rw_reader_allocate(rw_reader_t *reader, size_t size)
{
	void *memory = rw_config_allocate(reader->memory, size);
	if (memory == NULL) {
		rw_fail(reader->error, "out of memory");
	}
	return memory;
}

void *rw_reader_copy(rw_reader_t *reader, const void *bytes, size_t size)
{
	void *copy = rw_reader_allocate(reader, size);
	return copy != NULL ? memcpy(copy, bytes, size) : NULL;
}

static bool fail_shape(rw_reader_t *reader, const rw_node_t *node, const char *expected)
{
	static const char *const shapes[] = {
		[RW_NODE_EMPTY] = "nothing",
		[RW_NODE_LIST] = "a list",
		[RW_NODE_MAP] = "'key: value' pairs",
	};
	if (node->kind == RW_NODE_SCALAR) {
		rw_reader_expected(reader, node->text, "%s", expected);
	} else {
		rw_fail(reader->error, "expected %s, found %s", expected, shapes[node->kind]);
	}
	return rw_reader_locate(reader, node);
}

static bool read_item(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *node,
		      void *value)
{
	if (setting->schema != NULL) {
		return rw_read_map(reader, setting->schema, node, value);
	}
	/* To YAML, an IPv6 address in brackets without a port is a list of one. */
	bool is_address =
		setting->format == &rw_format_address || setting->format == &rw_format_forwarder;
	if (is_address && node->kind == RW_NODE_LIST && node->first != NULL &&
	    node->first->next == NULL) {
		node = node->first;
	}
	if (node->kind != RW_NODE_SCALAR) {
		return fail_shape(reader, node, "a single value");
	}
	return setting->format->parse(reader, setting, node->text, value) ||
	       rw_reader_locate(reader, node);
}

typedef struct placed {
	const void *item;
	const rw_node_t *node;
	size_t index;
} placed_t;

static int compare_placed(const void *a, const void *b, void *context)
{
	const rw_setting_t *setting = context;
	const placed_t *left = a;
	const placed_t *right = b;
	int order = setting->unique(left->item, right->item);
	return order != 0 ? order : (left->index > right->index) - (left->index < right->index);
}

/* By sorting, since a list may have 100,000 items. */
static bool check_unique(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *first,
			 const rw_any_list_t *list)
{
	placed_t *sorted = calloc(list->count, sizeof(*sorted));
	if (sorted == NULL) {
		return rw_fail(reader->error, "out of memory");
	}
	for (size_t i = 0; i < list->count; i++, first = first->next) {
		sorted[i] = (placed_t){
			(const char *)list->items + i * rw_setting_item_size(setting), first, i};
	}
	qsort_r(sorted, list->count, sizeof(*sorted), compare_placed, (void *)setting);
	bool unique = true;
	for (size_t i = 1; unique && i < list->count; i++) {
		if (setting->unique(sorted[i - 1].item, sorted[i].item) == 0) {
			reader->trail[reader->depth++] = (struct rw_step){.index = sorted[i].index};
			rw_fail(reader->error, "a duplicate of the entry on line %u",
				sorted[i - 1].node->line);
			unique = rw_reader_locate(reader, sorted[i].node);
		}
	}
	free(sorted);
	return unique;
}

static bool read_items(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *first,
		       rw_any_list_t *list)
{
	char *items = rw_reader_allocate(reader, list->count * rw_setting_item_size(setting));
	if (items == NULL) {
		return false;
	}
	list->items = items;
	const rw_node_t *node = first;
	for (size_t i = 0; i < list->count; i++, node = node->next) {
		reader->trail[reader->depth++] = (struct rw_step){.index = i};
		if (!read_item(reader, setting, node, items + i * rw_setting_item_size(setting))) {
			return false;
		}
		reader->depth--;
	}
	return setting->unique == NULL || check_unique(reader, setting, first, list);
}

/* A single value stands for a list of one. */
static bool read_list(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *node,
		      void *value)
{
	bool is_list = node->kind == RW_NODE_LIST;
	rw_any_list_t list = {.count = is_list ? 0 : 1};
	for (const rw_node_t *item = node->first; is_list && item != NULL; item = item->next) {
		list.count++;
	}
	if (list.count > setting->list_max) {
		rw_fail(reader->error, "expected at most %zu entries, found %zu", setting->list_max,
			list.count);
		return rw_reader_locate(reader, node);
	}
	if (list.count == 0 && setting->not_empty) {
		rw_fail(reader->error, "expected at least one entry, found an empty list");
		return rw_reader_locate(reader, node);
	}
	if (list.count > 0 && !read_items(reader, setting, is_list ? node->first : node, &list)) {
		return false;
	}
	memcpy(value, &list, sizeof(list));
	return true;
}

/* A default goes the way of a written value, so the table states it as the manual does. */
static bool read_fallback(rw_reader_t *reader, const rw_setting_t *setting, void *value)
{
	rw_node_t node = {.kind = RW_NODE_SCALAR, .line = 1, .text = setting->fallback};
	if (setting->list_max == 0) {
		return read_item(reader, setting, &node, value);
	}
	char *words = rw_reader_copy(reader, setting->fallback, strlen(setting->fallback) + 1);
	if (words == NULL) {
		return false;
	}
	rw_node_t list = {.kind = RW_NODE_LIST, .line = 1, .text = ""};
	for (const rw_node_t **link = &list.first; words != NULL;) {
		node.text = strsep(&words, " ");
		rw_node_t *item = rw_reader_copy(reader, &node, sizeof(node));
		if (item == NULL) {
			return false;
		}
		*link = item;
		link = &item->next;
	}
	return read_list(reader, setting, &list, value);
}

bool rw_read_setting(rw_reader_t *reader, const rw_setting_t *setting, const rw_node_t *node,
		     void *value)
{
	if (setting->read != NULL) {
		return setting->read(reader, node, value);
	}
	if (setting->format == NULL && setting->schema == NULL) {
		return true;
	}
	if (node == NULL && setting->fallback != NULL) {
		return read_fallback(reader, setting, value);
	}
	if (setting->list_max > 0) {
		return node == NULL || read_list(reader, setting, node, value);
	}
	return (node == NULL && setting->schema == NULL) || read_item(reader, setting, node, value);
}

static const rw_setting_t *find_setting(const rw_schema_t *schema, const char *key)
{
	for (const rw_setting_t *setting = schema->settings; setting->key != NULL; setting++) {
		if (strcmp(setting->key, key) == 0) {
			return setting;
		}
	}
	return NULL;
}

static bool check_key(rw_reader_t *reader, const rw_schema_t *schema, const rw_node_t *map,
		      const rw_node_t *key)
{
	if (key->kind != RW_NODE_SCALAR) {
		return fail_shape(reader, key, "a key");
	}
	const rw_setting_t *setting = find_setting(schema, key->text);
	if (setting == NULL) {
		rw_schema_suggest(schema, key->text, reader->error);
		return rw_reader_locate(reader, key);
	}
	/* The keys before this one are known and distinct, so they are few. */
	const rw_node_t *first = map->first;
	while (strcmp(first->text, key->text) != 0) {
		first = first->next->next;
	}
	if (first == key) {
		return true;
	}
	rw_fail(reader->error, "duplicate key; it is already on line %u", first->line);
	reader->trail[reader->depth++] = (struct rw_step){.key = setting->key};
	return rw_reader_locate(reader, key);
}

bool rw_read_map(rw_reader_t *reader, const rw_schema_t *schema, const rw_node_t *node, void *base)
{
	if (node != NULL && node->kind != RW_NODE_MAP && node->kind != RW_NODE_EMPTY) {
		return fail_shape(reader, node, "'key: value' pairs");
	}
	for (const rw_node_t *key = node != NULL ? node->first : NULL; key != NULL;
	     key = key->next->next) {
		if (!check_key(reader, schema, node, key)) {
			return false;
		}
	}
	for (const rw_setting_t *setting = schema->settings; setting->key != NULL; setting++) {
		const rw_node_t *value = rw_node_find(node, setting->key);
		if (value == NULL && setting->required) {
			return rw_reader_refuse(reader, node, setting->key, "this key is required");
		}
		reader->trail[reader->depth++] = (struct rw_step){.key = setting->key};
		if (!rw_read_setting(reader, setting, value, (char *)base + setting->offset)) {
			return false;
		}
		reader->depth--;
	}
	return schema->finish == NULL || schema->finish(reader, node, base);
}
