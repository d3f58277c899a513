/* The keys of local data, and the records that they come to. */
#include <stdlib.h>

#include "rootward/file.h"
#include "rootward/local_data.h"
#include "rootward/text.h"
#include "schema.h"

#define RECORDS_MAX 1000000
#define HOSTS_FILES_MAX 64
#define HOSTS_FILE_SIZE_MAX ((size_t)64 << 20)
#define RECORD_HEAD_SIZE 12

typedef struct entry {
	rw_record_t record;
	const char *file; /* NULL for the config */
	unsigned line;
	unsigned order;
} entry_t;

typedef struct collection {
	rw_reader_t *reader;
	const char *file; /* that is being read */
	unsigned line;	  /* in the config */
	entry_t *entries;
	size_t count, capacity;
} collection_t;

static bool check_record(const rw_text_record_t *entry, rw_error_t *error)
{
	const rw_record_t *record = &entry->record;
	if (entry->rclass != RW_CLASS_IN) {
		return rw_fail(error, "the class must be IN");
	}
	if (record->owner[0] == 1 && record->owner[1] == '*') {
		return rw_fail(error, "local data has no wildcards; use a response policy zone");
	}
	bool is_meta = record->type == RW_TYPE_OPT || (record->type >= 128 && record->type <= 255);
	return !(is_meta || record->type == RW_TYPE_DNAME || record->type == RW_TYPE_RRSIG) ||
	       rw_fail(error, "local data cannot be of type %s", RW_TYPE_TEXT(record->type));
}

static bool make_room(collection_t *all, rw_error_t *error)
{
	if (all->count == RECORDS_MAX) {
		return rw_fail(error, "local data has more than %d records", RECORDS_MAX);
	}
	if (all->count < all->capacity) {
		return true;
	}
	all->capacity = 2 * all->capacity + 1;
	entry_t *entries = reallocarray(all->entries, all->capacity, sizeof(*entries));
	if (entries == NULL) {
		return rw_fail(error, "out of memory");
	}
	all->entries = entries;
	return true;
}

static bool collect(const rw_text_record_t *found, void *context, rw_error_t *error)
{
	collection_t *all = context;
	if (!check_record(found, error) || !make_room(all, error)) {
		return false;
	}
	rw_record_t record = found->record;
	record.owner = rw_reader_copy(all->reader, record.owner, rw_name_size(record.owner));
	record.rdata = rw_reader_copy(all->reader, record.rdata, record.size);
	all->entries[all->count] = (entry_t){
		record, all->file, all->file != NULL ? found->line : all->line, all->count};
	all->count++;
	return record.owner != NULL && record.rdata != NULL;
}

static bool read_all(collection_t *all, const rw_node_t *map, const rw_config_t *config)
{
	rw_reader_t *reader = all->reader;
	const rw_text_setup_t setup = {NULL, config->local_data.ttl, collect, all};
	const rw_node_t *node = rw_node_find(map, "records");
	node = node != NULL && node->kind == RW_NODE_LIST ? node->first : node;
	for (size_t i = 0; node != NULL && i < config->local_data.texts.count; i++) {
		all->line = node->line;
		if (!rw_text_read(node->text, strlen(node->text), &setup, reader->error)) {
			reader->trail[reader->depth++] = (struct rw_step){.key = "records"};
			reader->trail[reader->depth++] = (struct rw_step){.index = i};
			return rw_reader_locate(reader, node);
		}
		node = node->next;
	}
	for (size_t i = 0; i < config->local_data.hosts_files.count; i++) {
		all->file = config->local_data.hosts_files.items[i];
		size_t size = 0;
		rw_error_t error;
		char *text = rw_file_read(all->file, HOSTS_FILE_SIZE_MAX, &size, &error);
		bool sound = text != NULL && (rw_hosts_read(text, size, &setup, &error) ||
					      rw_fail_within(&error, "%s", all->file));
		free(text);
		if (!sound) {
			return rw_reader_refuse(reader, map, "hosts-files", "%s", error.text);
		}
	}
	return true;
}

static int compare_entries(const void *a, const void *b)
{
	const entry_t *left = a, *right = b;
	size_t left_size = rw_name_size(left->record.owner);
	size_t right_size = rw_name_size(right->record.owner);
	int order = memcmp(left->record.owner, right->record.owner, RW_MIN(left_size, right_size));
	order = order != 0 ? order : left->record.type - right->record.type;
	return order != 0 ? order : (int)left->order - (int)right->order;
}

/* The RRset that is being put together, at the end of the list. */
typedef struct open_set {
	rw_record_t *records;
	size_t count, bytes;
} open_set_t;

static bool has_data(const open_set_t *set, const rw_record_t *record)
{
	for (size_t i = 0; i < set->count; i++) {
		if (set->records[i].size == record->size &&
		    memcmp(set->records[i].rdata, record->rdata, record->size) == 0) {
			return true;
		}
	}
	return false;
}

/* Returns a fault, or NULL. A hosts file gives a PTR only to an address that has none yet. */
static const char *append(open_set_t *set, const entry_t *entry)
{
	rw_record_t record = entry->record;
	bool has_name = set->count > 0 && rw_name_equal(set->records->owner, record.owner);
	bool has_type = has_name && set->records->type == record.type;
	if (has_type &&
	    (has_data(set, &record) || (entry->file != NULL && record.type == RW_TYPE_PTR))) {
		return NULL;
	}
	if (has_name && (record.type == RW_TYPE_CNAME || set->records->type == RW_TYPE_CNAME)) {
		return "has a CNAME beside other records";
	}
	if (has_type) {
		record.ttl = set->records->ttl; /* RFC 2181 section 5.2 */
	} else {
		*set = (open_set_t){.records = set->records + set->count};
	}
	set->records[set->count++] = record;
	set->bytes += RECORD_HEAD_SIZE + record.size;
	return set->bytes > RW_LOCAL_SET_BYTES_MAX ? "has over 16 KiB of records of one type"
						   : NULL;
}

static bool arrange(collection_t *all, rw_record_list_t *list)
{
	qsort(all->entries, all->count, sizeof(entry_t), compare_entries);
	open_set_t set = {
		.records = rw_reader_allocate(all->reader, all->count * sizeof(rw_record_t))};
	list->items = set.records;
	if (set.records == NULL) {
		return false;
	}
	for (const entry_t *entry = all->entries; entry < all->entries + all->count; entry++) {
		const char *fault = append(&set, entry);
		if (fault != NULL) {
			return rw_fail(all->reader->error, "%s:%u: local-data: %s %s",
				       entry->file != NULL ? entry->file : all->reader->path,
				       entry->line, RW_NAME_TEXT(entry->record.owner), fault);
		}
	}
	list->count = set.records + set.count - list->items;
	return true;
}

static bool finish_local_data(rw_reader_t *reader, const rw_node_t *map, void *base)
{
	rw_config_t *config = base;
	collection_t all = {.reader = reader};
	bool sound = read_all(&all, map, config) &&
		     (all.count == 0 || arrange(&all, &config->local_data.records));
	free(all.entries);
	return sound;
}

/* A value may hold several lines, which rw_format_string would refuse. */
static bool parse_zone_text(rw_reader_t *reader, const rw_setting_t *setting, const char *text,
			    void *value)
{
	(void)setting;
	const char **copy = value;
	*copy = rw_reader_copy(reader, text, strlen(text) + 1);
	return *copy != NULL;
}

static bool texts_equal(const void *a, const void *b)
{
	return rw_format_string.equal(a, b);
}

static const rw_format_t zone_text = {sizeof(const char *), parse_zone_text, texts_equal};

/* clang-format off */
const rw_schema_t rw_schema_local_data = {
	.settings = RW_SETTINGS(
		{"records", &zone_text, RW_AT(local_data.texts), .list_max = RECORDS_MAX},
		{"hosts-files", &rw_format_path, RW_AT(local_data.hosts_files),
		 .list_max = HOSTS_FILES_MAX},
		{"ttl", &rw_format_duration, RW_AT(local_data.ttl), .fallback = "5m", .max = INT32_MAX}),
	.finish = finish_local_data,
};
/* clang-format on */
