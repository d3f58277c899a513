#include "document.h"

#include <stdlib.h>
#include <strings.h>
#include <yaml.h>

#include "ipv6_mask.h"
#include "rootward/text.h"

/* A value that is longer counts as several, since each alias of it may be copied. */
#define BYTES_PER_VALUE 64

typedef struct anchor {
	const char *name;
	const rw_node_t *node;
	size_t values;
} anchor_t;

typedef struct builder {
	yaml_parser_t parser;
	yaml_event_t event;
	const char *text;
	unsigned line; /* of the event, or of the fault */
	size_t values;
	anchor_t anchors[RW_DOCUMENT_ANCHORS_MAX];
	size_t anchor_count;
	rw_config_block_t **memory;
	rw_error_t *error;
} builder_t;

static bool fail_encoding(builder_t *builder)
{
	builder->line = 1;
	for (size_t i = 0; i < builder->parser.problem_offset && builder->text[i] != '\0'; i++) {
		builder->line += builder->text[i] == '\n';
	}
	return rw_fail(builder->error, "%s; save the file as plain UTF-8 text",
		       builder->parser.problem);
}

static bool is_indented_by_tab(const char *text, size_t line_index)
{
	for (; line_index > 0 && *text != '\0'; text++) {
		line_index -= *text == '\n';
	}
	return text[strspn(text, " -")] == '\t';
}

static bool fail_syntax(builder_t *builder)
{
	const yaml_parser_t *parser = &builder->parser;
	builder->line = (unsigned)parser->problem_mark.line + 1;
	if (is_indented_by_tab(builder->text, parser->problem_mark.line)) {
		return rw_fail(builder->error,
			       "the line is indented with a tab; YAML needs spaces");
	}
	if (parser->context == NULL) {
		return rw_fail(builder->error,
			       "not valid YAML: %s; check the indentation and colons",
			       parser->problem);
	}
	return rw_fail(builder->error, "not valid YAML: %s, %s that starts on line %zu",
		       parser->problem, parser->context, parser->context_mark.line + 1);
}

static bool advance(builder_t *builder)
{
	yaml_event_delete(&builder->event);
	if (yaml_parser_parse(&builder->parser, &builder->event)) {
		builder->line = (unsigned)builder->event.start_mark.line + 1;
		return true;
	}
	if (builder->parser.error == YAML_MEMORY_ERROR) {
		return rw_fail(builder->error, "out of memory");
	}
	return builder->parser.error == YAML_READER_ERROR ? fail_encoding(builder)
							  : fail_syntax(builder);
}

static bool count_values(builder_t *builder, size_t values)
{
	builder->values += values;
	return builder->values <= RW_DOCUMENT_VALUES_MAX ||
	       rw_fail(builder->error, "more than the limit of %d keys and values",
		       RW_DOCUMENT_VALUES_MAX);
}

static void *allocate(builder_t *builder, size_t size)
{
	void *memory = rw_config_allocate(builder->memory, size);
	if (memory == NULL) {
		rw_fail(builder->error, "out of memory");
	}
	return memory;
}

static char *copy_text(builder_t *builder, const yaml_char_t *text)
{
	size_t size = strlen((const char *)text) + 1;
	char *copy = allocate(builder, size);
	return copy != NULL ? memcpy(copy, text, size) : NULL;
}

static bool build_scalar(builder_t *builder, rw_node_t *node)
{
	const char *value = (const char *)builder->event.data.scalar.value;
	size_t size = builder->event.data.scalar.length;
	if (size > RW_DOCUMENT_VALUE_SIZE_MAX) {
		return rw_fail(builder->error, "a value is longer than the limit of %d bytes",
			       RW_DOCUMENT_VALUE_SIZE_MAX);
	}
	if (strlen(value) != size) {
		return rw_fail(builder->error, "a value holds a NUL character");
	}
	if (builder->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	    (size == 0 || strcmp(value, "~") == 0 || strcasecmp(value, "null") == 0)) {
		return true;
	}
	char *text = copy_text(builder, builder->event.data.scalar.value);
	if (text == NULL) {
		return false;
	}
	rw_ipv6_unmask(text);
	node->kind = RW_NODE_SCALAR;
	node->text = text;
	return count_values(builder, size / BYTES_PER_VALUE);
}

/* An anchor is known only once its value is complete, so there are no cycles. */
static bool build_alias(builder_t *builder, rw_node_t *node)
{
	const char *name = (const char *)builder->event.data.alias.anchor;
	for (size_t i = builder->anchor_count; i-- > 0;) {
		const anchor_t *anchor = &builder->anchors[i];
		if (strcmp(anchor->name, name) == 0) {
			node->kind = anchor->node->kind;
			node->text = anchor->node->text;
			node->first = anchor->node->first;
			return count_values(builder, anchor->values);
		}
	}
	return rw_fail(builder->error, "the alias %s has no anchor before it", RW_QUOTED(name));
}

static rw_node_t *build_node(builder_t *builder, unsigned depth);

static bool build_children(builder_t *builder, rw_node_t *node, unsigned depth)
{
	if (depth == RW_DOCUMENT_DEPTH_MAX) {
		return rw_fail(builder->error, "nested deeper than the limit of %d levels",
			       RW_DOCUMENT_DEPTH_MAX);
	}
	node->kind = builder->event.type == YAML_MAPPING_START_EVENT ? RW_NODE_MAP : RW_NODE_LIST;
	const rw_node_t **link = &node->first;
	while (advance(builder)) {
		if (builder->event.type == YAML_MAPPING_END_EVENT ||
		    builder->event.type == YAML_SEQUENCE_END_EVENT) {
			return true;
		}
		rw_node_t *child = build_node(builder, depth + 1);
		if (child == NULL) {
			return false;
		}
		*link = child;
		link = &child->next;
	}
	return false;
}

static bool build_content(builder_t *builder, rw_node_t *node, unsigned depth)
{
	switch (builder->event.type) {
	case YAML_SCALAR_EVENT:
		return build_scalar(builder, node);
	case YAML_ALIAS_EVENT:
		return build_alias(builder, node);
	default:
		return build_children(builder, node, depth);
	}
}

static const yaml_char_t *anchor_of(const yaml_event_t *event)
{
	switch (event->type) {
	case YAML_SCALAR_EVENT:
		return event->data.scalar.anchor;
	case YAML_SEQUENCE_START_EVENT:
		return event->data.sequence_start.anchor;
	case YAML_MAPPING_START_EVENT:
		return event->data.mapping_start.anchor;
	default:
		return NULL;
	}
}

static bool build_anchored(builder_t *builder, rw_node_t *node, unsigned depth)
{
	size_t values_before = builder->values;
	const char *name = copy_text(builder, anchor_of(&builder->event));
	if (name == NULL || !build_content(builder, node, depth)) {
		return false;
	}
	if (builder->anchor_count == RW_DOCUMENT_ANCHORS_MAX) {
		return rw_fail(builder->error, "more than the limit of %d YAML anchors",
			       RW_DOCUMENT_ANCHORS_MAX);
	}
	builder->anchors[builder->anchor_count++] =
		(anchor_t){name, node, builder->values - values_before};
	return true;
}

/* From the current event to the one that ends its value. */
static rw_node_t *build_node(builder_t *builder, unsigned depth)
{
	rw_node_t *node = allocate(builder, sizeof(*node));
	if (node == NULL || !count_values(builder, 1)) {
		return NULL;
	}
	node->line = builder->line;
	node->text = "";
	bool built = anchor_of(&builder->event) != NULL ? build_anchored(builder, node, depth)
							: build_content(builder, node, depth);
	return built ? node : NULL;
}

/* Empty documents, which a stray "---" makes, are passed over. */
static const rw_node_t *build_stream(builder_t *builder)
{
	static const rw_node_t nothing = {.kind = RW_NODE_EMPTY, .line = 1, .text = ""};
	const rw_node_t *root = &nothing;
	while (advance(builder)) {
		if (builder->event.type == YAML_STREAM_END_EVENT) {
			return root;
		}
		if (builder->event.type != YAML_DOCUMENT_START_EVENT) {
			continue;
		}
		unsigned line = builder->line;
		const rw_node_t *node = advance(builder) ? build_node(builder, 0) : NULL;
		if (node == NULL) {
			return NULL;
		}
		if (root->kind == RW_NODE_EMPTY) {
			root = node;
		} else if (node->kind != RW_NODE_EMPTY) {
			builder->line = line;
			rw_fail(builder->error,
				"a second YAML document starts here; remove the '---'");
			return NULL;
		}
	}
	return NULL;
}

static char *prepare_text(const char *text, size_t *size, rw_error_t *error)
{
	if (*size > RW_DOCUMENT_SIZE_MAX) {
		rw_fail(error, "larger than the limit of %zu MiB", RW_DOCUMENT_SIZE_MAX >> 20);
		return NULL;
	}
	return rw_text_open(&text, size, error) ? rw_ipv6_mask(text, size, error) : NULL;
}

const rw_node_t *rw_document_parse(const char *text, size_t size, const char *path,
				   rw_config_block_t **memory, rw_error_t *error)
{
	char *masked = prepare_text(text, &size, error);
	if (masked == NULL) {
		rw_fail_within(error, "%s", path);
		return NULL;
	}
	builder_t builder = {.text = masked, .line = 1, .memory = memory, .error = error};
	const rw_node_t *root = NULL;
	if (yaml_parser_initialize(&builder.parser)) {
		yaml_parser_set_input_string(&builder.parser, (const yaml_char_t *)masked, size);
		root = build_stream(&builder);
		yaml_event_delete(&builder.event);
		yaml_parser_delete(&builder.parser);
	} else {
		rw_fail(error, "out of memory");
	}
	free(masked);
	if (root == NULL) {
		rw_fail_within(error, "%s:%u", path, builder.line);
	}
	return root;
}

const rw_node_t *rw_node_find(const rw_node_t *map, const char *key)
{
	if (map == NULL || map->kind != RW_NODE_MAP) {
		return NULL;
	}
	for (const rw_node_t *at = map->first; at != NULL; at = at->next->next) {
		if (strcmp(at->text, key) == 0) {
			return at->next->kind != RW_NODE_EMPTY ? at->next : NULL;
		}
	}
	return NULL;
}
