/* Results as a person reads them. */
#include "rootward/admin.h"

enum { INDENT = 2, VALUE_COLUMN = 22 };

static void print_scalar(FILE *out, json_t *value)
{
	if (json_is_string(value)) {
		fputs(json_string_value(value), out);
	} else if (json_is_boolean(value)) {
		fputs(json_is_true(value) ? "yes" : "no", out);
	} else if (json_is_null(value)) {
		fputs("none", out);
	} else {
		json_dumpf(value, out, JSON_ENCODE_ANY);
	}
}

static void print_inline(FILE *out, json_t *value)
{
	if (!json_is_array(value)) {
		print_scalar(out, value);
		return;
	}
	if (json_array_size(value) == 0) {
		fputs("none", out);
	}
	for (size_t i = 0; i < json_array_size(value); i++) {
		fputs(i > 0 ? ", " : "", out);
		print_scalar(out, json_array_get(value, i));
	}
}

static void print_object(FILE *out, json_t *object, int indent, bool bullet);

/* The line so far is `column` wide, and ends with the field's name. */
static void print_value(FILE *out, json_t *value, int indent, int column)
{
	if (json_is_object(value)) {
		fputc('\n', out);
		print_object(out, value, indent + INDENT, false);
	} else if (json_is_object(json_array_get(value, 0))) {
		fputc('\n', out);
		for (size_t i = 0; i < json_array_size(value); i++) {
			print_object(out, json_array_get(value, i), indent + 2 * INDENT, true);
		}
	} else {
		fprintf(out, "%*s", RW_MAX(VALUE_COLUMN - column, 1), "");
		print_inline(out, value);
		fputc('\n', out);
	}
}

static void print_object(FILE *out, json_t *object, int indent, bool bullet)
{
	const char *name;
	json_t *value;
	json_object_foreach(object, name, value)
	{
		int column = fprintf(out, "%*s%s:", indent, bullet ? "- " : "", name);
		print_value(out, value, indent, column);
		bullet = false;
	}
}

void rw_admin_print(FILE *out, json_t *object)
{
	print_object(out, object, 0, false);
}
