/* Walks the schema: to list its keys, and to compare two configs. */
#include <stdio.h>

#include "schema.h"

static void walk(const rw_schema_t *schema, const char *prefix, bool restart,
		 rw_setting_visit_fn *visit, void *context)
{
	for (const rw_setting_t *setting = schema->settings; setting->key != NULL; setting++) {
		char path[RW_KEY_PATH_MAX];
		size_t size = (size_t)snprintf(path, sizeof(path), "%s%s", prefix, setting->key);
		visit(path, schema, setting, restart || setting->restart, context);
		if (setting->schema != NULL) {
			snprintf(path + size, sizeof(path) - size,
				 setting->list_max > 0 ? "[]." : ".");
			walk(setting->schema, path, restart || setting->restart, visit, context);
		}
	}
}

void rw_schema_walk(rw_setting_visit_fn *visit, void *context)
{
	walk(&rw_schema_config, "", false, visit, context);
}

typedef struct visitor {
	rw_config_key_fn *visit;
	void *context;
	const char *before;
	const char *after;
} visitor_t;

static void visit_key(const char *path, const rw_schema_t *parent, const rw_setting_t *setting,
		      bool restart, void *context)
{
	(void)parent;
	const visitor_t *visitor = context;
	if (setting->format != NULL) {
		visitor->visit(path, restart, visitor->context);
	}
}

void rw_config_each_key(rw_config_key_fn *visit, void *context)
{
	rw_schema_walk(visit_key, &(visitor_t){.visit = visit, .context = context});
}

static bool members_equal(const rw_setting_t *setting, const char *base_a, const char *base_b);

static bool items_equal(const rw_setting_t *setting, const char *a, const char *b)
{
	const rw_format_t *format = setting->format;
	if (format != NULL) {
		return format->equal != NULL ? format->equal(a, b)
					     : memcmp(a, b, format->size) == 0;
	}
	if (setting->schema == NULL) {
		return true;
	}
	for (const rw_setting_t *inner = setting->schema->settings; inner->key != NULL; inner++) {
		if (!members_equal(inner, a, b)) {
			return false;
		}
	}
	return true;
}

static bool members_equal(const rw_setting_t *setting, const char *base_a, const char *base_b)
{
	if (setting->list_max == 0) {
		return items_equal(setting, base_a + setting->offset, base_b + setting->offset);
	}
	rw_any_list_t a;
	rw_any_list_t b;
	memcpy(&a, base_a + setting->offset, sizeof(a));
	memcpy(&b, base_b + setting->offset, sizeof(b));
	bool equal = a.count == b.count;
	for (size_t i = 0; equal && i < a.count; i++) {
		size_t at = i * rw_setting_item_size(setting);
		equal = items_equal(setting, (const char *)a.items + at,
				    (const char *)b.items + at);
	}
	return equal;
}

static void visit_change(const char *path, const rw_schema_t *parent, const rw_setting_t *setting,
			 bool restart, void *context)
{
	(void)parent;
	const visitor_t *visitor = context;
	bool is_section = setting->schema != NULL && setting->list_max == 0;
	bool within_list = strchr(path, '[') != NULL;
	if (!is_section && !within_list &&
	    !members_equal(setting, visitor->before, visitor->after)) {
		visitor->visit(path, restart, visitor->context);
	}
}

void rw_config_each_change(const rw_config_t *before, const rw_config_t *after,
			   rw_config_key_fn *visit, void *context)
{
	visitor_t visitor = {visit, context, (const char *)before, (const char *)after};
	rw_schema_walk(visit_change, &visitor);
}
